"""Changing cells inside a workbook's package, so that every other byte of its parts survives."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Container, Mapping
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from openpyxl.utils import column_index_from_string, get_column_letter

Fills = Mapping[int, Mapping[int, float | str]]
TINT = "FFF2CC"
_ROWS_FOR_FORMATS = 100
# What follows calcPr in a workbook's schema.
_AFTER_CALCULATION = (
    "oleSize|customWorkbookViews|pivotCaches|smartTagPr|smartTagTypes|webPublishing|"
    "fileRecoveryPr|webPublishObjects|extLst"
)


def patched_package(data: bytes, sheet: str, fills: Fills) -> bytes:
    """The workbook with `fills[row][column]`, counted from 0, in those cells of `sheet`."""
    source = zipfile.ZipFile(io.BytesIO(data))
    book, sheet_part, styles_part = _part_names(source, sheet)
    styles = _Styles(_text(source, styles_part) if styles_part else "")
    changed = {sheet_part: _patched_sheet(_text(source, sheet_part), fills, styles.tinted)}
    changed[book] = _recalculating(_text(source, book))
    if styles_part:
        changed[styles_part] = styles.xml()
    with zipfile.ZipFile(file := io.BytesIO(), "w") as output:
        for part in source.infolist():
            text = changed.get(part.filename)
            output.writestr(part, source.read(part) if text is None else text.encode())
    return file.getvalue()


def locked_cells(data: bytes, sheet: str) -> set[tuple[int, int]]:
    """The rows and columns of cells that cannot take a number: formulas, and merged ones."""
    source = zipfile.ZipFile(io.BytesIO(data))
    xml = _text(source, _part_names(source, sheet)[1])
    places = set()
    if re.search(r"<(\w+:)?f[ >/]", xml):
        for row, found in _numbered(xml, "row", int):
            cells = _numbered(found["body"] or "", "c", _column_of)
            places |= {(row, n) for n, cell in cells if re.search(r"<(\w+:)?f[ >/]", cell[0])}
    for kind, first, top, last, bottom in re.findall(
        r"<(?:\w+:)?(mergeCell|f) [^>]*?ref=[\"']([A-Z]+)(\d+):([A-Z]+)(\d+)", xml
    ):
        columns = range(_column_of(first) - 1, _column_of(last))
        if len(columns) * (int(bottom) - int(top)) < len(xml):
            area = [(row, n) for row in range(int(top) - 1, int(bottom)) for n in columns]
            places.update(area[kind == "mergeCell" :])
    return places


def _text(source: zipfile.ZipFile, name: str) -> str:
    return source.read(name).decode()


def _part_names(source: zipfile.ZipFile, sheet: str) -> tuple[str, str, str | None]:
    """Of the workbook, the sheet and the styles."""

    def related(part: str) -> dict[str, str]:
        """Targets, by their ids and by the last word of their types."""
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(source.read(posixpath.join(folder, "_rels", name + ".rels")))
        return {
            key: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            for link in links
            for key in (link.attrib["Id"], link.attrib["Type"].rpartition("/")[2])
        }

    book = related("")["officeDocument"]
    parts = related(book)
    sheets = ElementTree.fromstring(source.read(book)).iterfind(".//{*}sheet")
    entry = next(each for each in sheets if each.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    return book, parts[link], parts.get("styles")


def _element(name: str) -> re.Pattern[str]:
    return re.compile(
        rf"<(?P<prefix>(?:\w+:)?){name}(?P<attributes>(?:\s[^>]*?)?)"
        rf"(?:/>|>(?P<body>.*?)</(?P=prefix){name}>)",
        re.DOTALL,
    )


def _attribute(attributes: str, name: str) -> str | None:
    found = re.search(rf"\s{name}=[\"']([^\"']*)", attributes)
    return found[1] if found else None


def _rewritten(found: re.Match[str], name: str, body: str | None, **changes: object) -> str:
    """The element with another body and some attributes set, or dropped where they are None."""
    attributes = found["attributes"]
    for key, value in changes.items():
        attributes = re.sub(rf"\s{key}=([\"']).*?\1", "", attributes)
        attributes += "" if value is None else f' {key}="{value}"'
    tag = found["prefix"] + name
    return f"<{tag}{attributes}>{body}</{tag}>" if body else f"<{tag}{attributes}/>"


def _column_of(reference: str) -> int:
    return int(column_index_from_string(reference.rstrip("0123456789")))


def _numbered(xml: str, name: str, read: Callable[[str], int]) -> list[tuple[int, re.Match[str]]]:
    """Rows or cells, from 0. One that gives no place follows the one before."""
    place, elements = -1, []
    for found in _element(name).finditer(xml):
        reference = _attribute(found["attributes"], "r")
        place = read(reference) - 1 if reference else place + 1
        elements.append((place, found))
    return elements


def _patched_sheet(xml: str, fills: Fills, tinted: Callable[[str], str | None]) -> str:
    pieces, done = [], 0
    rows = _numbered(xml, "row", int)
    # A cell that is absent takes the format of the last value of its kind above it, or else of
    # the first below. Otherwise a gap in the first row would look like the header.
    formats: dict[tuple[int, str], str] = {}
    for _, found in reversed(rows[:_ROWS_FOR_FORMATS]):
        formats |= _formats_of(dict(_numbered(found["body"] or "", "c", _column_of)))
    for row, found in rows:
        cells = dict(_numbered(found["body"] or "", "c", _column_of))
        formats |= _formats_of(cells)
        if not fills.get(row):
            continue
        texts, p = {column: cell[0] for column, cell in cells.items()}, found["prefix"]
        for column, value in fills[row].items():
            kind = _kind_for(value, column, formats)
            cell = cells.get(column) or _element("c").match(f"<{p}c/>")
            assert cell is not None
            style = _attribute(cell["attributes"], "s") or formats.get((column, kind), "0")
            texts[column] = _rewritten(
                cell,
                "c",
                f"<{p}is><{p}t>{escape(str(value))}</{p}t></{p}is>"
                if kind == "inlineStr"
                else f"<{p}v>{int(value == 'True') if kind == 'b' else value}</{p}v>",
                r=f"{get_column_letter(column + 1)}{row + 1}",
                s=tinted(style),
                t=None if kind == "n" else kind,
                vm=None,
            )
        body = "".join(texts[column] for column in sorted(texts))
        pieces += [xml[done : found.start()], _rewritten(found, "row", body, spans=None)]
        done = found.end()
    return "".join([*pieces, xml[done:]])


def _formats_of(cells: Mapping[int, re.Match[str]]) -> dict[tuple[int, str], str]:
    """By column and kind of value: "n" for a number, "b" for a boolean, or "inlineStr"."""
    formats = {}
    for column, cell in cells.items():
        kind = _attribute(cell["attributes"], "t") or "n"
        key = column, kind if kind in ("n", "b") else "inlineStr"
        formats[key] = _attribute(cell["attributes"], "s") or "0"
    return formats


def _kind_for(value: float | str, column: int, formats: Container[tuple[int, str]]) -> str:
    if not isinstance(value, str):
        return "n"
    return "b" if value in ("True", "False") and (column, "b") in formats else "inlineStr"


def _recalculating(xml: str) -> str:
    if found := _element("calcPr").search(xml):
        return xml.replace(found[0], _rewritten(found, "calcPr", None, fullCalcOnLoad=1))
    after = rf"<(\w+:|)(?:{_AFTER_CALCULATION})\b|</(\w+:|)workbook>"
    return re.sub(
        after, lambda m: f'<{m[1] or m[2] or ""}calcPr fullCalcOnLoad="1"/>{m[0]}', xml, count=1
    )


class _Styles:
    """Adds a tinted twin of each format that a filled cell has."""

    def __init__(self, xml: str) -> None:
        self._xml = xml
        self._fills, self._formats = (_element(name).search(xml) for name in ("fills", "cellXfs"))
        self._each = list(_element("xf").finditer(self._formats[0] if self._formats else ""))
        self._twins: dict[int, int] = {}

    def tinted(self, style: str) -> str | None:
        if not self._fills or int(style) >= len(self._each):
            return None
        return str(self._twins.setdefault(int(style), len(self._each) + len(self._twins)))

    def xml(self) -> str:
        if not (self._twins and self._fills and self._formats):
            return self._xml
        fills, formats, p = self._fills, self._formats, self._fills["prefix"]
        count = len(_element("fill").findall(fills[0]))
        tint = (
            f'<{p}fill><{p}patternFill patternType="solid"><{p}fgColor rgb="FF{TINT}"/>'
            f"</{p}patternFill></{p}fill>"
        )
        twins = "".join(
            _rewritten(self._each[n], "xf", self._each[n]["body"], fillId=count, applyFill=1)
            for n in self._twins
        )
        total = len(self._each) + len(self._twins)
        return self._xml.replace(
            fills[0], _rewritten(fills, "fills", (fills["body"] or "") + tint, count=count + 1)
        ).replace(formats[0], _rewritten(formats, "cellXfs", formats["body"] + twins, count=total))
