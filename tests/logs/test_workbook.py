import sys
from datetime import datetime, timedelta

import openpyxl
import pytest

from ohmd.errors import InputError
from ohmd.logs import Numbers, Texts, Times, read_columns
from support.logs import read_column


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return save


def test_cells_of_every_kind(workbook):
    start = datetime.fromisoformat("2025-01-13 23:59")
    path = workbook(
        notes=[["Read me"]],
        log=[
            ["Bench 2"],
            [],
            [None, "when", "elapsed", "R\nohm", "id", "note"],
            [None, start, timedelta(hours=23), 100.000012345678, '19" rack', "a\tb"],
            [None, start + timedelta(minutes=1), timedelta(hours=25), 1.234, "b"],
        ],
    )
    found = read_columns(path, [Times("when"), Times("elapsed"), Numbers("r ohm"), Texts("id")])
    expected = [[0, 60], [0, 7200], [100.000012345678, 1.234], ['19" rack', "b"]]
    assert list(map(list, found)) == expected


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A2*2", 9.9e37, True, "1.5 V"])
def test_a_bad_cell_is_refused_with_its_row(workbook, cell):
    with pytest.raises(InputError, match=r"log\.xlsx, line 4: "):
        read_column(workbook(log=[["R"], [1.5], [], [cell], [1.5]]), "R")


def test_one_of_several_sheets_must_be_chosen(ohmd, workbook):
    path = workbook(Monday=[["R"], [1], [2]], Tuesday=[["R"], [3], [4]])
    assert "'Monday', 'Tuesday'; choose one with --sheet" in ohmd("analyze", path, "--column=R").err
    [result] = ohmd("analyze", path, "--column=R", "--sheet=tuesday", "--json").json
    assert result["quantities"]["mean"]["value"] == 3.5
    assert "did you mean 'Monday'" in ohmd("analyze", path, "--column=R", "--sheet=Mondy").err


def test_a_damaged_workbook_is_refused(workbook):
    path = workbook(log=[["R"], [1.5]])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        read_column(path, "R")


def test_without_the_library_the_command_that_installs_it_is_given(workbook, monkeypatch):
    path = workbook(log=[["R"], [1.5]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'ohmd\[xlsx\]'"):
        read_column(path, "R")
