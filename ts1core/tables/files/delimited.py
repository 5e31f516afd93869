"""Reading CSV, TSV and aligned text, and writing it back with only the filled cells changed."""

import csv
import io
import re
from collections.abc import Iterator, Mapping

from ts1core.errors import InputError
from ts1core.tables.files.aligned import Alignment
from ts1core.tables.files.encodings import guess_encoding, marked_encoding
from ts1core.tables.files.numbers import is_number

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}

_SAMPLE_CHARACTERS = 20_000
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


class Delimited:
    def __init__(self, data: bytes, encoding: str | None, delimiter: str | None) -> None:
        self.notices: list[str] = []
        self._mark, marked = marked_encoding(data)
        data = data[len(self._mark) :]
        if not (encoding := marked or encoding):
            encoding, self.notices = guess_encoding(data)
        self.encoding, self._data = encoding, data
        try:
            self._text = data.decode(self.encoding, "surrogateescape")
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"The file cannot be read as {self.encoding}. Choose another encoding, or save "
                "it as UTF-8."
            ) from error
        if _is_binary(self._text):
            raise InputError("This file is not a table. Save it as CSV, TSV or xlsx.")
        self.delimiter = delimiter or _guess_delimiter(self._text)
        self._aligned = Alignment(_first_lines(self._text)) if self.delimiter == " " else None

    @property
    def description(self) -> str:
        encoding = self.encoding.replace("cp125", "Windows-125").replace("utf", "UTF")
        return f"{encoding} text, separated by {DELIMITERS.get(self.delimiter, self.delimiter)}"

    def cell_estimate(self) -> int:
        if self._aligned:
            return self._aligned.width * self._text.count("\n")
        return self._text.count(self.delimiter) + self._text.count("\n")

    def rows(self) -> Iterator[list[str]]:
        readable = self._text.encode("utf-8", "replace").decode()
        return (fields for fields, _ in self._records(readable))

    def patched(self, fills: Mapping[int, Mapping[int, str]], delimiter: str) -> bytes:
        """The file with the text of `fills[row][column]` in those cells, and this separator."""
        output, place = [self._mark], 0
        for row, (cells, record) in enumerate(self._records(self._text)):
            typed = self._data[place : place + len(self._encoded(record))]
            place += len(typed)
            body = record.rstrip("\r\n")
            ending = record[len(body) :]
            if delimiter != self.delimiter:
                record = _joined(cells, fills.get(row, {}), delimiter) + ending
            elif row in fills:
                record = self._with_fills(body, fills[row]) + ending
            else:
                output.append(typed)
                continue
            output.append(self._spelt_as(typed, record))
        return b"".join(output)

    def _with_fills(self, body: str, fills: Mapping[int, str]) -> str:
        if self._aligned:
            quoted = {n: f'"{text}"' if " " in text else text for n, text in fills.items()}
            return self._aligned.patched(body, quoted)
        if '"' in body:
            separator = re.escape(self.delimiter)
            field = rf'{separator}( *"(?:[^"]|"")*"[^{separator}]*|[^{separator}]*)'
            fields = re.findall(field, self.delimiter + body)
        else:
            fields = body.split(self.delimiter)
        for column, text in fills.items():
            fields += [""] * (column + 1 - len(fields))
            fields[column] = _quoted(text, self.delimiter, fields[column].startswith('"'))
        return self.delimiter.join(fields)

    def _encoded(self, text: str) -> bytes:
        # An encoding such as utf-8-sig starts even an empty text with a mark.
        mark = "".encode(self.encoding)
        return text.encode(self.encoding, "surrogateescape").removeprefix(mark)

    def _spelt_as(self, typed: bytes, text: str) -> bytes:
        """Some code pages have two spellings of one character, such as 髙 in cp932."""
        before = typed.decode(self.encoding, "surrogateescape")
        if self._encoded(before) == typed:
            return self._encoded(text)
        spellings: dict[str, list[bytes]] = {}
        stream = io.BytesIO(typed)
        for character in before:
            spellings.setdefault(character, []).append(stream.read(len(self._encoded(character))))
        return b"".join(
            spellings[each].pop(0) if spellings.get(each) else self._encoded(each) for each in text
        )

    def _records(self, text: str) -> Iterator[tuple[list[str], str]]:
        """Each record's fields, and its text as typed."""
        if self._aligned is None:
            yield from _separated(text, self.delimiter)
            return
        for row, line in enumerate(_LINE.finditer(text), 1):
            if (cells := self._aligned.cells(line[0].rstrip("\r\n"))) is None:
                raise InputError(
                    f"Row {row} has fewer than {self._aligned.width} cells, and the spaces do "
                    "not show which are missing. Write NA in each gap."
                )
            yield cells, line[0]


def _separated(text: str, delimiter: str) -> Iterator[tuple[list[str], str]]:
    consumed: list[str] = []

    def lines() -> Iterator[str]:
        for line in _LINE.finditer(text):
            consumed.append(line[0])
            yield line[0]

    # The limit is the whole process's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    row = 0
    try:
        for fields in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            record = "".join(consumed)
            if len(consumed) > 1 and record.count('"') % 2:
                raise csv.Error
            yield fields, record
            consumed.clear()
            row += 1
    except csv.Error as error:
        raise InputError(
            f'Row {row + 1} opens a quotation mark (") and never closes it. Remove it.'
        ) from error


def _quoted(text: str, delimiter: str, always: bool = False) -> str:
    if always or any(mark in text for mark in (delimiter, '"', "\r", "\n")):
        return '"' + text.replace('"', '""') + '"'
    return text


def _joined(cells: list[str], fills: Mapping[int, str], delimiter: str) -> str:
    if cells and re.fullmatch("sep=.?", cells[0]):
        return f"sep={delimiter}"
    cells = cells + [""] * (max(fills, default=-1) + 1 - len(cells))
    return delimiter.join(_quoted(fills.get(n, cell), delimiter) for n, cell in enumerate(cells))


def _is_binary(text: str) -> bool:
    head = text[:4000]
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) // 100


def _guess_delimiter(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', text):
        return declared[1]
    from clevercsv import Detector

    lines = _first_lines(text)
    marks = [mark for mark in DELIMITERS if mark != " "]
    dialect = Detector().detect("\n".join(lines[:100]) + "\n", delimiters=marks)
    if dialect is not None and dialect.delimiter in marks:
        mark = str(dialect.delimiter)
    else:
        mark = max(marks, key=lambda mark: sum(mark in line for line in lines))
    cells = [cell.strip(' "') for line in lines for cell in line.split(mark)]
    # Spaces also group digits and part words, so they count only if the mark leaves many
    # numbers stuck together.
    stuck = sum(sum(map(is_number, cell.split())) for cell in cells if not is_number(cell))
    if any(mark in line for line in lines):
        split = [line.count(mark) for line in lines]
        regular = split.count(max(set(split), key=split.count)) > len(lines) / 2 and split[0] > 0
        stuck -= (4 if regular else 1) * sum(map(is_number, cells))
    return " " if stuck >= len(lines) / 2 and Alignment(lines).width > 1 else mark


def _first_lines(text: str) -> list[str]:
    head = text[:_SAMPLE_CHARACTERS].encode("utf-8", "replace").decode().replace("\0", "")
    lines = head.splitlines()
    whole = lines[:-1] if len(text) > _SAMPLE_CHARACTERS and len(lines) > 1 else lines
    return [line for line in whole if line.strip()]
