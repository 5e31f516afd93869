"""Whatever a file holds, it gives a result or an InputError, with bounded time and memory."""

import os
import re
import time
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.tables.files.books import book_of, edited, parts_of, with_values
from ts1core import InputError
from ts1core.tables.files.reading import ReadOptions, read_table
from ts1core.tables.files.writing import write_table

pytestmark = pytest.mark.slow
seeded = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 30)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
NUMBERS = st.integers(-9999, 9999).map(lambda n: f"{n / 100:.2f}")
ODD = [
    *("", " ", "NA", "-", "<0.4", "ND", "1,5", "1.234", "(3)", "5%", "1e999", "1e-999", "9" * 400),
    *('"', '""', '"a, b"', "a b", "=1+1", "Total", "#", "---", "\0", "\x0c", "é", "０", "2020"),
    *("\r", "\n", "\t", ";", ",", "|", "sep=;", "\u2028", "12 p", "\ufeff"),
]
CELLS = st.one_of(NUMBERS, NUMBERS, st.sampled_from(ODD))
SUFFIXES = st.sampled_from([None, ".csv", ".tsv", ".xlsx"])
BOOK = with_values(
    book_of(
        [["name", "a", "b", "c"], ["x", 1.5, 2.5, "=B2+C2"], ["y", 3.5, None, "=SUM(B3:C3)"]],
        lambda book: book.active.merge_cells("A5:C6"),
    ),
    lambda _: 4,
)
XML_PIECES = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e400",
        b"nan",
        b"99999999999",
        b"XFD1048576",
        b"A1:XFD1048576",
        b"ZZZZ",
    ),
    *(b"s", b"b", b"d", b"e", b"str", b"inlineStr", b"&amp;", b"<", b"/", b"\xff", b"<c/>", b"A0"),
    *(b"<row/>", b'<f t="shared"/>', b'<f ref="A1:XFD1048576"/>', b"<v>1</v>", b"c", b"row"),
]


@contextmanager
def bounded():
    """Both bounds are a hundred times what these files need, so only a runaway meets them."""
    began = time.thread_time()
    tracemalloc.start()
    try:
        yield
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 50e6 and time.thread_time() - began < 20


def refilled(data, suffix=None, options=None):
    table = read_table(data, options)
    chosen = [n for n in table.default_columns if np.isfinite(table.columns[n].values).any()]
    chosen = [n for n in chosen if not table.columns[n].strays.size]
    fills = np.where(np.isnan(table.matrix(chosen)), 1234.5, np.nan)
    return write_table(table, chosen, fills, suffix)


@pytest.fixture(scope="module", autouse=True)
def imported():
    refilled(b"a,b\n1,2\n3,\n", ".xlsx")


def survives(data, suffix):
    with bounded(), suppress(InputError):
        assert refilled(data, suffix)


@seeded
@given(
    st.lists(st.lists(CELLS, max_size=5), max_size=10),
    st.sampled_from([",", ";", "\t", " ", "   "]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    SUFFIXES,
)
def test_any_text(rows, separator, encoding, suffix):
    survives("\n".join(map(separator.join, rows)).encode(encoding, "replace"), suffix)


@seeded
@given(
    st.lists(st.lists(st.one_of(NUMBERS, st.just("NA")), min_size=3, max_size=3), max_size=6),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([str, "{:>7}".format, "{:<7}".format]),
)
def test_a_well_formed_table_comes_back_with_only_its_gaps_changed(rows, separator, padded):
    rows = [["a", "b", "c"], ["1.25", "2.25", "3.25"], ["4.25", "5.25", "6.25"], *rows]
    text = "".join(separator.join(map(padded, row)) + "\n" for row in rows)
    output = refilled(text.encode(), options=ReadOptions(header_row=1)).decode()
    for row, line in zip(rows, output.splitlines(), strict=True):
        for cell, written in zip(row, line.replace(separator, " ").split(), strict=True):
            assert float(written) == 1234.5 if cell == "NA" else written == cell


@seeded
@given(st.data(), SUFFIXES)
def test_any_change_to_a_workbooks_xml(data, suffix):
    name = data.draw(st.sampled_from([n for n in parts_of(BOOK) if "heet" in n or "book" in n]))
    name = data.draw(st.sampled_from([name, "xl/worksheets/sheet1.xml", "xl/styles.xml"]))
    pieces = re.split(rb'((?<==")[^"]*|(?<=>)[^<]*)', parts_of(BOOK)[name])
    for _ in range(data.draw(st.integers(1, 3))):
        place = 2 * data.draw(st.integers(0, len(pieces) // 2 - 1)) + 1
        pieces[place] = data.draw(st.sampled_from(XML_PIECES))
    survives(edited(BOOK, {name: lambda _: b"".join(pieces)}), suffix)


@seeded
@given(st.integers(4, len(BOOK)), st.integers(0, 8), st.binary(max_size=8), SUFFIXES)
def test_any_damage_to_a_workbooks_bytes(start, length, noise, suffix):
    survives(BOOK[:start] + noise + BOOK[start + length :], suffix)
