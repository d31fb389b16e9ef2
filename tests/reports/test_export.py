import csv
import io
import sys

import openpyxl
import pytest

from ohmd.reports import spreadsheets
from ohmd.store.database import FILE_NAME


@pytest.fixture(params=["csv", "xlsx"])
def exported(request, ohmd, lab, tmp_path):
    def read(job, table):
        path = tmp_path / f"{job}-{table}.{request.param}"
        options = ("--run", lab[1][job].run.run, "--table", table, "--output", path)
        assert ohmd("export", "--data", lab[0], *options).status == 0
        if request.param == "csv":
            return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
        header, *rows = openpyxl.load_workbook(path)[table].values
        return [dict(zip(header, row, strict=True)) for row in rows]

    return read


def test_every_bit_of_every_number_comes_back(exported, lab):
    finished = lab[1]["zero"]
    values = [one.value for one in finished.readings]
    assert [float(row["value"]) for row in exported("zero", "readings")] == values
    quantities = finished.result.quantities
    numbers = [getattr(one, key) for one in quantities.values() for key in ("value", "u", "k", "U")]
    assert any(float(f"{one:.16g}") != one for one in numbers)  # as openpyxl would write them
    rows = exported("zero", "results")
    assert [float(row[key]) for row in rows for key in ("value", "u", "k", "U")] == numbers
    assert [
        (row["quantity"], row["input"], float(row["value"]), float(row["contribution"]))
        for row in exported("zero", "budgets")
    ] == [
        (name, line.name, line.value, line.contribution)
        for name, one in quantities.items()
        for line in one.budget
    ]


def test_a_row_says_why_it_might_not_count(exported):
    readings = exported("revised", "readings")
    assert [row["flags"] or "" for row in readings[:3]] == ["discarded", "discarded", ""]
    assert {str(row["simulated"]).lower() for row in readings} == {"true"}
    for table in ("results", "budgets"):
        rows = exported("revised", table)
        found = {(int(row["revision"]), str(row["superseded"]).lower()) for row in rows}
        assert found == {(0, "true"), (1, "false")}


def test_a_formula_stays_text(ohmd, lab, tmp_path, hostile):
    words = ("export", "--data", lab[0], "--run", lab[1]["revised"].run.run)
    text = ohmd(*words, "--format", "csv", "--table", "results").out
    assert list(csv.DictReader(io.StringIO(text)))[-1]["reason"] == f"'{hostile}"
    assert ohmd(*words, "--output", tmp_path / "all.xlsx").status == 0
    workbook = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert workbook.sheetnames == ["readings", "results", "budgets", "calibrations", "imported"]
    cell = list(workbook["results"].rows)[-1][-3]
    assert (cell.value, cell.data_type) == (hostile, "s")


def test_csv_is_utf8_whatever_the_console_is(ohmd, lab, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "ascii"))
    assert ohmd("export", "--data", lab[0], "--format", "csv", "--table", "results").status == 0
    assert "±".encode() in raw.getvalue()


class OneRow:
    def rows(self, name):
        return [["#N/A", " =A1", "@x", "-2+3", "+1.0E+0", "a\x07b", -1.5]]


def test_what_else_a_spreadsheet_would_act_on(monkeypatch):
    monkeypatch.setitem(spreadsheets.COLUMNS, "readings", tuple("abcdefg"))
    spreadsheets.write_csv(OneRow(), "readings", text := io.StringIO())
    assert text.getvalue().splitlines()[1] == r"'#N/A,' =A1,'@x,'-2+3,'+1.0E+0,a\x07b,-1.5"
    spreadsheets.write_xlsx(OneRow(), ["readings"], file := io.BytesIO())
    assert [one.data_type for one in openpyxl.load_workbook(file).active[2][:7]] == [*"ssssssn"]


def test_jsonl_is_the_same_in_a_file_and_is_not_overwritten(ohmd, lab, tmp_path):
    words, path = ("export", "--data", lab[0], "--run", 2), tmp_path / "run.jsonl"
    assert ohmd(*words, "--output", path).status == 0
    assert path.read_text("utf-8") == ohmd(*words, "--format", "jsonl").out != ""
    assert "exists" in ohmd(*words, "--output", path).err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--format", "csv"], "give --table"),
        (["--format", "xlsx"], "needs --output"),
        (["--table", "results"], "needs --format"),
        (["--output", "a.txt"], "give --format"),
        (["--output", "a.csv", "--format", "xlsx"], "should not end in .csv"),
        (["--output", "no/such/a.xlsx"], "cannot write"),
        (["--output", FILE_NAME, "--format", "jsonl", "--force"], "name of a store"),
        (["--output", "a.xlsx"], "a sheet holds 5 rows"),
    ],
)
def test_a_refusal_leaves_no_file(ohmd, lab, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(spreadsheets, "MOST_ROWS", 5)
    outcome = ohmd("export", "--data", lab[0], *options)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert cause in outcome.err


def test_without_openpyxl_the_command_is_named_and_the_old_file_stays(
    ohmd, lab, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    (path := tmp_path / "a.xlsx").write_text("old")
    outcome = ohmd("export", "--data", lab[0], "--output", path, "--force")
    assert "pip install 'ohmd[xlsx]'" in outcome.err
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_budget_has_its_unit_and_its_result_s_doubts(exported):
    units = {row["quantity"]: row["contribution_unit"] for row in exported("zero", "budgets")}
    assert units == {"resistance": "ohm", "ratio": "1", "self_heating": "ohm"}
    assert all("few-readings" in row["flags"] for row in exported("flagged", "budgets"))
    for job, outdated in (("sprt", "true"), ("tin", "false")):
        assert {str(row["outdated"]).lower() for row in exported(job, "results")} == {outdated}
