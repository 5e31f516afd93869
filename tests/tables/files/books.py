"""Small workbooks for tests."""

import io
import re
import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def book_of(rows, finish=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    finish(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parts_of(data):
    package = zipfile.ZipFile(io.BytesIO(data))
    return {name: package.read(name) for name in package.namelist()}


def edited(data, changes):
    """`changes` has a function of the bytes for some parts."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in parts_of(data).items():
            package.writestr(name, changes.get(name, bytes)(content))
    return file.getvalue()


def with_values(data, value_of):
    """As a spreadsheet saves it: each formula carries a value, which is given by its text."""

    def valued(found):
        return b"<f>%s</f><v>%s</v>" % (found[1], str(value_of(found[1].decode())).encode())

    def change(xml):
        return re.sub(rb"<f>([^<]*)</f>(?:<v ?/>|<v></v>)", valued, xml)

    return edited(data, dict.fromkeys(parts_of(data), change))
