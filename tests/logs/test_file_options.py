"""Each option of a table works in each command that reads one."""

import math

import pytest
from openpyxl import Workbook

from ohmd.methods.resistance import COMBINATIONS
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from resistance.known_truth import calibrator_ratio

RATIOS = [[1 + 1e-7 * math.sin(n + k) for k in range(3)] for n in range(12)]
SWEEP = [[23 + 2 * math.sin(n / 4), 1e-7 * math.sin(n * n)] for n in range(26)]
# Each command, the header of a table that it reads, and the rows.
COMMANDS = [
    ("analyze {} --column a", "a b c", RATIOS),
    ("calc exchange a b --file {}", "a b c", RATIOS),
    ("calc r-group a b c --file {}", "a b c", RATIOS),
    ("calc cvd --r0 1 --column a --file {}", "a b c", RATIOS),
    ("calc its90 --rtpw 0.9 --coefficient a10=0 --column a --file {}", "a b c", RATIOS),
    (
        "calc cvd-fit --file {}",
        "resistance temperature",
        [[100 * pt100_ratio(t), t] for t in (0.5, 50.5, 100.5, 150.5)],
    ),
    (
        "calc sprt-fit --subrange 8 --file {}",
        "w temperature",
        [[sprt_ratio(t, -1e-4, -1e-5), t] for t in (231.928, 419.527)],
    ),
    (
        "calc linearity {}",
        "ratio combination",
        [[calibrator_ratio(str(each)), str(each).replace("|", "//")] for each in COMBINATIONS[:12]],
    ),
    (
        "calc temperature-coefficient {}",
        "resistance temperature",
        [[100 + 2e-4 * t + noise, t] for t, noise in SWEEP],
    ),
]


def write(path, rows, delimiter=",", encoding="utf-8"):
    path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows), encoding)


def spoiled(row):
    return [1.25 * row[0], *row[1:]]


def with_a_bad_start(path, header, rows):
    write(path, [header, ["OVLD", *rows[0][1:]], *rows])


def with_a_gap(path, header, rows):
    write(path, [header, rows[0], ["", *rows[0][1:]], *rows[1:]])


def with_a_bad_end(path, header, rows):
    write(path, [header, *rows, *[[]] * (50 - len(rows)), spoiled(rows[0])])


def with_two_items(path, header, rows):
    both = [line for row in rows for line in ([*row, "Süd"], [*spoiled(row), "Nord"])]
    write(path, [[*header, "item"], *both])


def in_a_code_page(path, header, rows):
    write(path, [[*header, "item"], *([*row, "Süd"] for row in rows)], encoding="cp1252")


def with_semicolons_in_a_note(path, header, rows):
    write(path, [[*header, "note;1;2"], *([*row, "at;1;2"] for row in rows)])


def with_decimal_commas(path, header, rows):
    write(path, [header, *([str(x).replace(".", ",") for x in row] for row in rows)], ";")


def on_the_second_sheet(path, header, rows):
    book = Workbook()
    for sheet, own in ((book.active, map(spoiled, rows)), (book.create_sheet("Today"), rows)):
        for row in (header, *own):
            sheet.append(row)
    book.save(path)


@pytest.mark.soak
@pytest.mark.parametrize(("command", "header", "rows"), COMMANDS, ids=lambda x: str(x)[:20])
@pytest.mark.parametrize(
    ("save", "right", "wrong"),
    [
        (with_a_bad_start, "--discard 1", ""),
        (with_a_gap, "--skip-missing", ""),
        (with_a_bad_end, "--lines 1-50", ""),
        (with_two_items, "--where item=Süd", ""),
        (in_a_code_page, "--where item=Süd --encoding cp1252", "--where item=Süd"),
        (with_semicolons_in_a_note, "--delimiter comma", "--delimiter semicolon"),
        (with_decimal_commas, "--decimal comma", "--decimal point"),
        (on_the_second_sheet, "--sheet Today", ""),
    ],
)
def test_an_option_recovers_the_plain_table(
    ohmd, tmp_path, command, header, rows, save, right, wrong
):
    def values(words):
        outcome = ohmd(*command.format(path).split(), *words.split(), "--json")
        assert outcome.status in (0, 2), outcome.err
        return [each["value"] for row in outcome.json for each in row["quantities"].values()]

    path = tmp_path / "table"
    write(path, [header.split(), *rows])
    plain = pytest.approx(values(""), rel=1e-9, abs=1e-9)
    assert plain.expected
    save(path, header.split(), rows)
    assert values(right) == plain
    assert values(wrong) != plain


def test_a_calibrators_table_is_read_as_the_points_of_a_fit_are(ohmd, tmp_path):
    def result(heading, u, bridges="A"):
        rows = [[*row, u, bridge] for bridge in bridges for row in COMMANDS[7][2]]
        write(tmp_path / "table", [["ratio", "combination", heading, "Serial"], *rows])
        return ohmd("calc", "linearity", tmp_path / "table", "--u", 3, "--json").json[0]

    assert result("U (k=2)", 2e-8)["quantities"] == result("u", 1e-8)["quantities"]
    assert "--where Serial=A" in result("u", 1e-8, "AB")["details"]["channels"]
