"""Which cells a workbook's formulas read, and so which of them depend on a given cell."""

import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from openpyxl.utils import column_index_from_string

from ts1core.tables.files.package import MAX_COLUMNS, MAX_ROWS, Package, elements, sheet_rows

_CELL, _COLUMN, _ROW = r"\$?[A-Z]{1,3}\$?\d{1,7}", r"\$?[A-Z]{1,3}", r"\$?\d{1,7}"
_TOKEN = re.compile(
    rf""""[^"]*"|(?<![\w.])(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+(?::[\w.]+)?)!)?(?:
    (?P<area>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[])
    |(?P<name>[^\W\d][\w.]*)(?P<fields>\[(?:[^\[\]]|\[[^\[\]]*\])*\])?)""",
    re.VERBOSE,
)
_CORNER = re.compile(r"(\$?)([A-Z]*)(\$?)(\d*)")
# What these read is known only when they are worked out.
_INDIRECT = re.compile(r"\b(INDIRECT|OFFSET)\(|\):|:\w+\(|[\w']:[\w ]+'?!|\{TABLE\}")
# Each sweep follows the references that point one way. Few workbooks turn more often.
_MOST_SWEEPS = 20


class Area(NamedTuple):
    """A rectangle of cells, counted from 0, with both ends included."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, sheet: str, text: str, down: int = 0, across: int = 0) -> "Area":
        """From text such as A1:$B$9 or C:C, as it reads when it is copied down and across."""
        rows, columns = [], []
        for corner in text.split(":"):
            if not (found := _CORNER.fullmatch(corner)):
                raise ValueError(f"{text} is not a range of cells.")
            first, letters, second, digits = found.groups()
            if letters:
                columns.append(column_index_from_string(letters) - 1 + across * (not first))
            if digits:
                rows.append(int(digits) - 1 + down * (not (second if letters else first)))
        rows, columns = rows or [0, MAX_ROWS - 1], columns or [0, MAX_COLUMNS - 1]
        return cls(sheet.lower(), min(rows), min(columns), max(rows), max(columns))


class Formula(NamedTuple):
    """An array formula `writes` more than one cell. An `indirect` one may read any cell."""

    writes: Area
    reads: list[Area]
    indirect: bool


class CellSet:
    """Cells of a workbook, which can be asked whether any lies in an area."""

    def __init__(self, areas: Iterable[Area] = ()) -> None:
        self._rows: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._blocks: list[Area] = []
        for area in areas:
            self.add(area)

    def add(self, area: Area) -> None:
        if (area.top, area.left) == (area.bottom, area.right):
            insort(self._rows[area.sheet][area.left], area.top)
        else:
            self._blocks.append(area)

    def meets(self, area: Area) -> bool:
        sheet, top, left, bottom, right = area
        columns = self._rows[sheet]
        for column in range(left, right + 1) if right - left < len(columns) else columns:
            rows = columns.get(column, []) if left <= column <= right else []
            if (place := bisect_left(rows, top)) < len(rows) and rows[place] <= bottom:
                return True
        return any(
            b.sheet == sheet
            and max(b.top, top) <= min(b.bottom, bottom)
            and max(b.left, left) <= min(b.right, right)
            for b in self._blocks
        )


def dependants(formulas: list[Formula], cells: Iterable[Area], to_be_safe: bool) -> list[Area]:
    """The formulas that read these cells, at any remove. `to_be_safe` adds those that might."""
    changed, found = CellSet(cells), []
    for _ in range(_MOST_SWEEPS):
        rest = []
        for each in formulas:
            if (each.indirect and to_be_safe) or any(map(changed.meets, each.reads)):
                changed.add(each.writes)
                found.append(each.writes)
            else:
                rest.append(each)
        if len(rest) == len(formulas):
            return found
        formulas = rest[::-1]
    return found + [each.writes for each in formulas if to_be_safe]


def read_formulas(package: Package) -> list[Formula]:
    names = _Names(package)
    formulas = []
    for sheet, part in package.sheets.items():
        shared: dict[str | None, tuple[str, int, int]] = {}
        xml = package.read(part)
        if not re.search(rb"[<:]f[\s>/]", xml):
            continue
        for row, _, cells in sheet_rows(xml):
            for column, cell in cells.items():
                if (formula := cell.find("f")) is None:
                    continue
                said, own = formula.attributes, Area(sheet.lower(), row, column, row, column)
                text, first_row, first_column = source = formula.text, row, column
                if said.get("t") == "shared":
                    # Only the first cell of a filled range holds the text.
                    text, first_row, first_column = shared.setdefault(said.get("si"), source)
                elif "ref" in said:
                    own, text = Area.of(sheet, said["ref"]), text or "{TABLE}"
                text = names.expanded(text)
                reads = names.areas(text, own, row - first_row, column - first_column)
                formulas.append(Formula(own, list(reads), bool(_INDIRECT.search(text))))
    return formulas


class _Names:
    """A workbook's defined names and its tables, as in Sales[[#This Row],[price]]."""

    def __init__(self, package: Package) -> None:
        self._defined: dict[str, str] = defaultdict(str)
        for each in elements(package.read(package.book), "definedName"):
            self._defined[each.attributes["name"].lower()] += f" {each.text} "
        self._tables: dict[str, tuple[Area, list[str]]] = {}
        for sheet, part in package.sheets.items():
            for kind, name in package.links(part).values():
                if kind != "table":
                    continue
                for table in elements(package.read(name), "table"):
                    said, columns = table.attributes, table.find("tableColumns") or table
                    fields = [each.attributes.get("name", "") for each in columns.children]
                    self._tables[said["displayName"].lower()] = Area.of(sheet, said["ref"]), fields

    def expanded(self, text: str) -> str:
        """The formula, followed by what each name in it stands for."""
        if not self._defined:
            return text
        texts, seen = [text], set()
        for each in texts:
            for found in _TOKEN.finditer(each):
                if (name := (found["name"] or "").lower()) in self._defined and name not in seen:
                    seen.add(name)
                    texts.append(self._defined[name])
        return "".join(texts)

    def areas(self, text: str, own: Area, down: int, across: int) -> Iterator[Area]:
        for found in _TOKEN.finditer(text):
            if found["area"]:
                sheet = (found["sheet"] or own.sheet).strip("'").replace("''", "'")
                yield Area.of(sheet, found["area"], down, across)
            elif table := self._tables.get((found["name"] or "").lower()):
                (area, names), fields = table, found["fields"] or ""
                if "#This Row" in fields:
                    area = area._replace(top=own.top, bottom=own.bottom)
                named = [area.left + n for n, name in enumerate(names) if f"[{name}]" in fields]
                yield area._replace(left=min(named), right=max(named)) if named else area
