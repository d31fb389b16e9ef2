"""Sheets whose columns are named by keys."""

import csv
import io
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from ohmd.errors import InputError
from ohmd.logs import read_sheet

KEYS = ("serial", "model", "nominal", "max_current", "date", "u", "U")


def read(source, **more):
    sheet = read_sheet(source, KEYS, required=["serial"], quantities=KEYS[2:4], **more)
    return {row.line: row.cells for row in sheet.rows}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", None])
@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,", "\t,", "\t."])
def test_a_sheet_as_people_save_or_paste_it(tmp_path, encoding, delimiter, mark):
    rows = [
        ["Delivery of 2 March"],
        ["No.", "Serial", "Model", "Nominal", "Max current (mA)", "Remarks"],
        ["1", "0048113", '"5,5"', "4k7", f"0{mark}5", "dented"],
        [""] * 6,
        ["2", "1.50", "", "100 Ω", "2 µA"],
    ]
    source = "\r\n".join(map(delimiter.join, rows))
    if encoding:
        (path := tmp_path / "items.csv").write_bytes(source.encode(encoding))
    assert read(path if encoding else source) == {
        3: {"serial": "0048113", "model": "5,5", "nominal": "4k7", "max_current": "0.5 mA"},
        5: {"serial": "1.50", "nominal": "100 Ω", "max_current": "2 µA"},
    }


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in (["serial", "nominal (Ω)", "date"], [], [48113, 1.234, date(2026, 3, 2)]):
        book.active.append(row)
    book.save(tmp_path / "items.xlsx")
    cells = {"serial": "48113", "nominal": "1.234 Ω", "date": "2026-03-02"}
    assert read(tmp_path / "items.xlsx") == {3: cells}


def test_only_the_merged_keys_are_taken_from_above():
    rows = read("serial,u,U\nA,1,2\n,3,\n", merged=["serial"])
    assert rows == {2: {"serial": "A", "u": "1", "U": "2"}, 3: {"serial": "A", "u": "3"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("serial,max_curent\nA,1 mA", "line 1: column 2, 'max_curent', .* 'max_current'"),
        ("serial,Serial\nA,B", "line 1: two columns"),
        ("model\nA", "no column is named 'serial'"),
        ("A,B\nC,D", "no line names the columns"),
        ("serial,model", "no rows"),
        ("serial,model\nA,x\n,y", "line 3: serial is empty"),
        ("serial,max_current\nA,0,5 mA", "line 2: the header has 2 columns, and this line 3"),
        ("serial;nominal\nA;1,000 ohm", "line 2: the mark in .* may part thousands"),
        ("serial;nominal\nA;1,5 ohm\nB;2,5 ohm\nC;1.000 ohm", "line 4: .* another decimal mark"),
        ("serial,model\n1.23457E+11,x", "line 2: a spreadsheet seems to have rounded"),
        ("serial,model\nA,x\nSigned: the lab", "line 3: the header has 2 columns"),
        ("serial,model\n#12,x", "line 2: this line may be a comment or a row"),
        ('serial,model\nA,"x\nB,y', "line 2: a quoted cell"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(text, cause):
    with pytest.raises(InputError, match=f"the pasted text.*{cause}"):
        read(text)


CELLS = st.text('A07,;.|" -é', min_size=1, max_size=5).map(lambda text: f"x{text}".strip())


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4), st.sampled_from(",;\t"))
def test_text_comes_back_as_it_was_written(rows, delimiter):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([KEYS[:2], *rows])
    assert [tuple(cells.values()) for cells in read(text.getvalue()).values()] == rows
