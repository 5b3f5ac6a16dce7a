"""Rows of text under named columns, from CSV, a workbook or JSON."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ccmle_ros.inputs.drops import Drops
from ccmle_ros.logs.tables.columns import Column
from ccmle_ros.logs.words import PLACEHOLDERS

MAX_COLUMNS = 20_000
MAX_CELLS = 20_000_000

Row = list[str]


class Record(NamedTuple):
    """A row with its time."""

    time: float
    cells: Row


@dataclass
class Table:
    """Rows as wide as the header. None stands for a row that could not be used."""

    format: str
    columns: list[Column]
    rows: list[Row | None]
    skipped: Drops
    unterminated: bool = False  # the last line has no end, so its last cell may be cut off
    guessed_encoding: bool = False
    balloon: bool = False
    notes: set[str] = field(default_factory=set)

    def values(self, column: Column, most: int | None = None) -> list[str]:
        """Return a column's cells that are filled in, from the first rows or from all."""
        cells = (row[column.index] for row in self.rows[:most] if row)
        return [cell for cell in cells if cell.lower() not in PLACEHOLDERS]

    def cells(self, column: Column) -> list[str]:
        """Return a column's cell in every row, without a spreadsheet's leading apostrophe."""
        return [row[column.index].strip(" '") if row else "" for row in self.rows]
