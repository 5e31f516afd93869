"""CSV and TSV files. Writing one back changes the filled cells and not a byte more."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping

from ts1core.errors import InputError

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = [*(f"cp125{n}" for n in (2, 0, 1, 3, 4, 5, 6, 7)), "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_CHARACTERS = 20_000


class Delimited:
    def __init__(self, data: bytes, encoding: str | None, delimiter: str | None) -> None:
        self.notices: list[str] = []
        self._mark, marked = next(
            ((m, name) for m, name in _MARKS if data.startswith(m)), (b"", None)
        )
        data = data[len(self._mark) :]
        self.encoding = marked or encoding or self._guess_encoding(data)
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

    @property
    def description(self) -> str:
        encoding = self.encoding.replace("cp125", "Windows-125").replace("utf", "UTF")
        return f"{encoding} text, separated by {DELIMITERS.get(self.delimiter, self.delimiter)}"

    def cell_estimate(self) -> int:
        return self._text.count(self.delimiter) + self._text.count("\n")

    def rows(self) -> Iterator[list[str]]:
        readable = self._text.encode("utf-8", "replace").decode()
        return (fields for fields, _ in self._records(readable))

    def patched(self, fills: Mapping[int, Mapping[int, str]]) -> bytes:
        """The file with the text of `fills[row][column]` in those cells."""
        separator = re.escape(self.delimiter)
        field = re.compile(rf'(?:^|{separator})( *"(?:[^"]|"")*"[^{separator}]*|[^{separator}]*)')
        output = io.StringIO(newline="")
        for row, (_, record) in enumerate(self._records(self._text)):
            if row not in fills:
                output.write(record)
                continue
            body = record.rstrip("\r\n")
            quoted = '"' in body
            fields = (
                field.findall(self.delimiter + body)[1:] if quoted else body.split(self.delimiter)
            )
            for column, text in fills[row].items():
                fields += [""] * (column + 1 - len(fields))
                needs_quotes = self.delimiter in text or fields[column].startswith('"')
                fields[column] = f'"{text}"' if needs_quotes else text
            output.write(self.delimiter.join(fields) + record[len(body) :])
        return self._mark + output.getvalue().encode(self.encoding, "surrogateescape")

    def _records(self, text: str) -> Iterator[tuple[list[str], str]]:
        """Each record's fields, and its text as typed."""
        consumed: list[str] = []

        def lines() -> Iterator[str]:
            for line in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text):
                consumed.append(line[0])
                yield line[0]

        row = 0
        try:
            for fields in csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True):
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

    def _guess_encoding(self, data: bytes) -> str:
        head = data[:2000]
        for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > len(head) // 3:
                return name
        # One stray byte does not make a UTF-8 file anything else.
        text = data.decode("utf-8", "ignore")
        valid = len(text.encode())
        if valid == len(data) or valid - len(text) > 2 * (len(data) - valid):
            return "utf-8"
        from charset_normalizer import from_bytes

        sample = b"\n".join(re.findall(rb"(?m)^.*[\x80-\xff].*$", data[:2_000_000])[:200])
        matches = from_bytes(sample or data, cp_isolation=_CODE_PAGES)
        best = matches.best()
        western = next((m for m in matches if "cp1252" in m.could_be_from_charset), None)
        # A few accents fit many code pages; Windows-1252 is by far the most common of them.
        name = "cp1252" if best is None or (western and western.chaos < 0.1) else best.encoding
        self.notices.append(
            f"The file does not say its encoding, so {name} is a guess. It affects only how text "
            "is shown: the output keeps the original bytes."
        )
        return name


def _is_binary(text: str) -> bool:
    head = text[:4000]
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) // 100


def _guess_delimiter(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', text):
        return declared[1]
    from clevercsv import Detector

    lines = (
        text[:_SAMPLE_CHARACTERS].encode("utf-8", "replace").decode().replace("\0", "").splitlines()
    )
    lines = [
        line for line in lines[: -1 if len(text) > _SAMPLE_CHARACTERS else None] if line.strip()
    ]
    sample = "\n".join(lines[:100])
    dialect = Detector().detect(sample + "\n", delimiters=list(DELIMITERS))
    if dialect is not None and dialect.delimiter in DELIMITERS:
        return str(dialect.delimiter)
    return max(DELIMITERS, key=lambda mark: sum(mark in line for line in lines))
