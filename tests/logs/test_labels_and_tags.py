"""Labels that stand once for a block of rows, and headers that begin with a tag."""

import pytest

from ohmd.errors import InputError
from ohmd.logs import Numbers, Texts, read_log

MERGED = "Day,Item,R\nMon,A,1.1\n,,1.2\n,B,2.1\n,,2.2\nTue,A,1.3\n,,1.4\n,,1.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, *columns, **options):
        (tmp_path / "log.csv").write_text(text)
        return read_log(tmp_path / "log.csv", columns or [Numbers("R")], **options)

    return read


@pytest.mark.parametrize(
    ("where", "readings"),
    [
        ([("Item", "A")], [1.1, 1.2, 1.3, 1.4, 1.5]),
        ([("Day", "Mon"), ("Item", "B")], [2.1, 2.2]),
        ([("Item", "")], [1.2, 2.2, 1.4, 1.5]),
    ],
)
def test_a_label_holds_for_its_block(read, where, readings):
    assert read(MERGED, where=where).columns[0].tolist() == readings


def test_blocks_are_groups_and_channels(read):
    assert read(MERGED, Numbers("3"), Texts("1")).columns[1] == ["Mon"] * 4 + ["Tue"] * 3
    assert "--where Item=A" in read(MERGED).details["channels"]


def test_a_long_log_keeps_its_blocks(read):
    blocks = (f"{name},1.000000001\n" + ",1.000000002\n" * 12_000 for name in "AB")
    log = read("Item,R\n" + "".join(blocks))
    assert (len(log.columns[0]), log.flags) == (24_002, ["mixed-channels"])


def test_a_reading_is_never_taken_from_above(read):
    with pytest.raises(InputError, match="line 3: column 2 is empty"):
        read("n,R\n1,1.1\n2,\n3,1.2\n4,\n")


@pytest.mark.parametrize(("name", "mark"), [("Use", "x"), ("Status", "settled"), ("Note", "mine")])
def test_a_mark_holds_for_its_own_row_alone(read, name, mark):
    log = read(f"{name},R\n{mark},1.1\n,1.2\n{mark},1.3\n,1.4\n", where=[(name, mark)])
    assert (log.columns[0].tolist(), log.flags) == ([1.1, 1.3], [])


def test_rows_whose_label_is_unclear_are_counted(read):
    log = read("Item,R\nA,1.1\nA,1.2\n,1.3\n,1.4\nB,2.1\n,2.2\n", where=[("Item", "A")])
    assert log.flags == ["missing-readings"]
    assert "left out 2 rows" in log.details["unlabelled"]


@pytest.mark.parametrize(
    "text",
    [
        "Data:  Meter  R\n  1  2.5\n  2  3.5\n",
        "# Columns: Meter R\n1 2.5\n2 3.5\n",
        "Data: Meter,R\n1,2.5\n2,3.5\n",
        "Results:;Meter;R\n1;2,5\n2;3,5\n",
        "Data:,Meter,R\n,1,2.5\n,2,3.5\n",
        "Data:\tR\tMeter\n2.5\t1\n3.5\t2\n",
    ],
)
def test_a_tag_before_the_header_is_no_column(read, text):
    readings, meters = read(text, Numbers("R"), Texts("Meter")).columns
    assert (readings.tolist(), meters) == ([2.5, 3.5], ["1", "2"])


@pytest.mark.parametrize("header", ["Time:,R,T", "Step:,R,Comment"])
def test_a_name_that_ends_in_a_colon_keeps_its_column(read, header):
    assert read(f"{header}\n1,2.5\n2,3.5\n").columns[0].tolist() == [2.5, 3.5]


def test_a_header_that_does_not_fit_names_the_way_past_it(read):
    with pytest.raises(InputError, match="by their numbers and start under it with --lines 2-"):
        read("Our data Meter R\n1 2.5\n2 3.5\n")


@pytest.mark.parametrize("mark", ['""""', "〃", "ditto"])
def test_a_ditto_mark_stands_for_the_label_above_it(read, mark):
    text = f"Item,R\nA,1.1\nA,1.2\n{mark},1.3\nB,2.1\n{mark},2.2\n"
    assert read(text, where=[("Item", "A")]).columns[0].tolist() == [1.1, 1.2, 1.3]
    assert read(text, Numbers("R"), Texts("Item")).columns[1] == list("AAABB")
