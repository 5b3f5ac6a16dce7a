"""A table of winds, with the columns time, altitude, east and north."""

from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.inputs import checks
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import open_file
from ccmle_ros.logs.tables.clock import find_clock
from ccmle_ros.logs.tables.columns import find
from ccmle_ros.logs.tables.positions import METRES_IN, numbers
from ccmle_ros.logs.tables.table import Table

FORM = "a table of winds has the columns time, altitude, east and north, in metres and m/s"
MAX_SPEED = 200.0  # m/s


def read_winds(path: Path) -> tuple[dict[float, tuple[Any, Any]], int]:
    """Return each altitude's times and winds as east + i × north, and how many rows were left out.

    Raises:
        ValueError: If the file is no such table.
    """
    options = LogOptions()
    with checks.located(str(path)):
        try:
            table = open_file(path, options)
        except OSError as error:
            raise ValueError(f"it cannot be read: {error.strerror}") from None
        if not isinstance(table, Table) or not any(table.rows):
            raise ValueError(f"it has no rows; {FORM}")
        clock = find_clock(table, options)
        found = {role: find(role, table.columns, options) for role in ("altitude", "east", "north")}
        for role, column in {"time": clock.columns, **found}.items():
            if not column:
                raise ValueError(f"it has no column of {role}; {FORM}")
        records, columns = clock.records(table), [one for one in found.values() if one]
        if units := {column.unit for column in columns[1:]} - {"", "m"}:
            raise ValueError(f"its speeds are in {units.pop()}; {FORM}")
        altitudes, east, north = (numbers(records, column, options) for column in columns)
        altitudes *= METRES_IN.get(columns[0].unit, 1)
        usable = np.isfinite(altitudes) & (np.hypot(east, north) < MAX_SPEED)
        left_out = len(table.rows) - int(usable.sum())
        if 3 * left_out > len(table.rows):
            raise ValueError(f"{left_out} of its {len(table.rows)} rows are no winds; {FORM}")
        times, soundings = np.array([record.time for record in records]), {}
        if len(levels := np.unique(altitudes[usable])) > max(usable.sum() / 2, 100):
            raise ValueError("its soundings do not share their altitudes; interpolate them")
        for altitude in levels.tolist():
            rows = np.flatnonzero(usable & (altitudes == altitude))
            rows = rows[times[rows].argsort()]
            soundings[altitude] = times[rows], east[rows] + 1j * north[rows]
    return soundings, left_out
