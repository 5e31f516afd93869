"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import PatternFill

from ts1core.errors import InputError
from ts1core.limits import MAX_CELLS, too_many_cells
from ts1core.tables.files.numbers import is_number
from ts1core.tables.files.package import TINT, Fills, locked_cells, patched_package

_FILLED = PatternFill("solid", fgColor=TINT)
# More XML than any workbook within the cell limit needs.
_BYTES_PER_CELL = 100
_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384


class Workbook:
    def __init__(self, data: bytes, sheet: str | None) -> None:
        self._data = data
        self.notices: list[str] = []
        with _readable():
            package = zipfile.ZipFile(io.BytesIO(data))
            parts = package.infolist()
            # A sheet's declared size is no guide: formatting alone can stretch it to the last row.
            if sum(part.file_size for part in parts) // _BYTES_PER_CELL > MAX_CELLS:
                raise too_many_cells()
            self.allows_macros = b"sheet.macroEnabled.main" in package.read("[Content_Types].xml")
            self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            self.sheets = [each.title for each in self._book.worksheets]
            if sheet is not None and sheet not in self.sheets:
                raise InputError(f"There is no sheet {sheet!r}. Choose from {self.sheets}.")
            # A hidden sheet holds lookups, and its owner may not know that it is there.
            shown = [name for name in self.sheets if self._book[name].sheet_state == "visible"]
            self.default_sheet = max(shown or self.sheets, key=self._numbers_near_top)
            self.sheet = sheet or self.default_sheet
            # A formula that gives a blank or an error is still the user's work.
            self.locked = locked_cells(data, self.sheet)
        if len(self.sheets) > 1:
            self.notices.append(
                f"Of {len(self.sheets)} sheets, {self.sheet!r} is filled. The others are kept."
            )

    @property
    def description(self) -> str:
        return f"an Excel workbook, sheet {self.sheet!r}"

    def rows(self) -> Iterator[list[str]]:
        sheet = self._book[self.sheet]
        sheet.reset_dimensions()
        with _readable():
            for row in sheet.iter_rows(values_only=True):
                yield ["" if value is None else _as_text(value) for value in row]

    def patched(self, fills: Fills) -> bytes:
        with _readable():
            return patched_package(self._data, self.sheet, fills) if fills else self._data

    def _numbers_near_top(self, name: str) -> int:
        rows = self._book[name].iter_rows(max_row=200, values_only=True)
        return sum(is_number(str(value).strip()) for row in rows for value in row)


def new_workbook(rows: Iterable[Sequence[str | float | None]], fills: Fills) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for number, row in enumerate(rows):
        if number >= _MAX_ROWS or len(row) > _MAX_COLUMNS:
            raise InputError("The table is too large for a workbook. Write it as CSV.")
        cells = []
        for column, value in enumerate(row):
            text = isinstance(value, str)
            cell = WriteOnlyCell(
                sheet, ILLEGAL_CHARACTERS_RE.sub("", value) or None if text else value
            )
            if text and value:
                cell.data_type = "s"  # Otherwise text that starts with = becomes a formula.
            if column in fills.get(number, ()):
                cell.fill = _FILLED
            cells.append(cell)
        sheet.append(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _as_text(value: Any) -> str:
    text = str(value)
    # A fourth decimal keeps 1.234 from ever being taken for a grouped 1234.
    return (
        text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )


@contextmanager
def _readable() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError, SyntaxError) as error:
        raise InputError(
            "The file is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
