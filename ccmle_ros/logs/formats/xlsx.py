"""Excel workbooks, through openpyxl."""

import csv
import io
import warnings
import zipfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from ccmle_ros.inputs.checks import require
from ccmle_ros.logs.formats.delimited import read_delimited
from ccmle_ros.logs.log import LogOptions, library_errors
from ccmle_ros.logs.tables.columns import recognised
from ccmle_ros.logs.tables.table import MAX_CELLS, Table


def read_xlsx(path: Path, options: LogOptions) -> Table:
    """Read the sheet with the most known headings, as if it had been saved as CSV."""
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with library_errors("xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles that it does not know
        _refuse_too_many_cells(file)
        book = require("openpyxl", "logs").load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # a sheet may claim any size
            for row in sheet.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > MAX_CELLS:
                    raise ValueError(f"it has over {MAX_CELLS:,} cells")
                if any(value is not None for value in row):
                    sheets.setdefault(sheet.title, []).append(list(map(_text, row)))
    if not sheets:
        raise ValueError("the xlsx workbook is empty")
    title = max(sheets, key=lambda name: max(recognised(row, options) for row in sheets[name][:50]))
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(sheets[title])
    table = read_delimited(text.getvalue(), replace(options, delimiter=","))
    table.format = "xlsx"
    if len(sheets) > 1:
        table.notes.add(f"of {len(sheets)} sheets, only {title!r} was read")
    return table


def _refuse_too_many_cells(file: IO[bytes]) -> None:
    """Counting their tags takes a second, where reading them would take a minute."""
    cells = 0
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                while "worksheets/" in name and (block := part.read(2**20)):
                    if (cells := cells + block.count(b"<c ") + block.count(b"<c>")) > MAX_CELLS:
                        raise ValueError(f"it has over {MAX_CELLS:,} cells")


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return "" if value is None else str(value)
