import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmd.errors import InputError
from support.logs import read_column

CLEAN = "time,R Ω,note\n10:00,100.25,a\n10:01,100.5,\n10:02,99.75,c\n"
VALUES = [100.25, 100.5, 99.75]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(content, column="R", **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_column(path, column, **options).tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding), "r ω") == VALUES


def test_a_code_page_is_never_guessed(read):
    content = CLEAN.replace("R Ω", "µV").encode("cp1252")
    with pytest.raises(InputError, match="--encoding"):
        read(content, "µV")
    assert read(content, "µV", encoding="cp1252") == read(content, "2") == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "t;R;\n1;100,25;\n2;100,5;\n3;99,75;\n",
        "t\tR\n1\t100.25\n\n2\t100.5\n\t\n3\t99.75",
        "  t      R\n  1 100,25\n  2  100,5\n  3  99,75\n",
        "R\n100,25\n100,5\n99,75\n",
        '"t, s","R"\n"1","100,25"\n"2","100,5"\n"3","99,75"\n',
        "t, R\n1, +1.0025E+02\n2, 100.5\n3, 99.75\n",
        "| t | R |\n|---|---|\n| 1 | 100.25 |\n| 2 | 100.5 |\n| 3 | 99.75 |\n",
        "sep=;\nt;R\n1;100.25\n2;100.5\n3;99.75\n",
        'Log of R, 19" rack\nR,100\nCurrent,0.001\n\nt,R\n1,100.25\n2,100.5\n3,99.75\n',
        "# bench 2\n# t R\n1 100.25\n# lid opened\n2 100.5\n3 99.75\n",
        "t,R\ns,ohm\n1,100.25\n2,100.5\n3,99.75\n",
        "t,R\n[s],-\n1,100.25\n2,100.5\n3,99.75\n",
        "channel,R\nA,100.25\nB,100.5\nA,99.75\n",
    ],
)
def test_layouts_that_labs_have(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (CLEAN, "2"),
        ("1;100.25\n2;100.5\n3;99.75\n", "2"),
        ("A title\n100.25\n100.5\n99.75\n", "1"),
        ("time,101,102\n1,5,100.25\n2,5,100.5\n3,5,99.75\n", "102"),
    ],
)
def test_columns_by_number_and_names_that_are_numbers(read, content, column):
    assert read(content, column) == VALUES


def test_thousands_separators_and_typeset_signs(read):
    assert read("t;R\n1;10.000,25\n2;−9 999,5\n") == [10000.25, -9999.5]


@given(
    st.lists(st.floats(-1e37, 1e37), min_size=1, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["R", "2"]),
    st.booleans(),
)
def test_every_bit_is_read_back(read, values, marks, column, trailing):
    delimiter, decimal = marks
    rows = [("t", "R")] + [("12:00", f"{each:.17e}".replace(".", decimal)) for each in values]
    content = "".join(delimiter.join(row) + delimiter * trailing + "\n" for row in rows)
    assert read(content, column) == values


BAD_CELLS = ["9.9E37", "-9.90000E+37", "9.91e37", "1e999", "nan", "OVLD", "#N/A", "#DIV/0!", '""']
BAD_CELLS += ["####", "1_0", "1.2.3", "1.5 V", "-"]


@pytest.mark.parametrize("cell", BAD_CELLS)
@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize("before", ["", "7;"])
def test_a_bad_cell_is_refused_with_its_line_wherever_it_is(read, cell, row, before):
    cells = ["1.5"] * 4
    cells[row] = cell
    content = f"{'t;' * bool(before)}R\n" + "".join(f"{before}{each}\n" for each in cells)
    for column in ("R", "2" if before else "1"):
        with pytest.raises(InputError, match=rf"log\.csv, line {row + 2}: "):
            read(content, column)


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("t;R;T\n1;1.5;20\n2;1.5;20\n3;1.", "R", "line 4: the table has 3 columns"),
        ("t,R\n1,100,25\n2,100,5\n", "R", "line 2: the table has 2 columns"),
        ("t R T\n1 1.5 20\n2     20\n", "R", "line 3: the table has 3 columns"),
        ("t;R\n1;1.5\n2;1.25\n3;1,234\n", "R", "line 4: '1,234' does not have a decimal point"),
        ("t,R\n1,1.5\n2,1.5\nSumme,3.0\n", "R", "line 4: .* summary"),
        ("id,R\nA,1.5\nB,1.5\nMean,1.5\n", "R", "line 4: .* summary"),
        ('t,R,note\n1,1.5,"\n2,1.5,x\n3,1.5,"\n', "R", "line 2: a quoted cell"),
        ("1,1.5\n2,1.5\nt,R\n3,1.5\n", "R", "line 1: .* readings above the header"),
        ("OVLD\n1.5\n1.5\n", "1", "line 1: 'OVLD' is not a number"),
        ("Current;0.001\n1;1.5\n2;1.5\n", "2", "line 1: .* header or a reading"),
        ("time,1,2\n0,1.5,2.5\n1,1.5,2.5\n", "2", "'#3' or --column '#2'"),
        ("R,R\n1.5,2.5\n", "R", "columns 1 and 2"),
        ("t,ratio\n1,1.5\n", "raito", "did you mean 'ratio'"),
        ("t,R\n1,1.5\n", "3", "no column 3"),
        ("t,R\n1,1.5\n", "0", "counted from 1"),
        ("t,R\n", "R", "no readings"),
        ("", "R", "no readings"),
        (b"PK\x03\x04", "R", "save the sheet as CSV"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0", "R", "not a text file"),
        pytest.param("1" * 200_000, "1", "line 1: 100,000 characters", id="long line"),
    ],
)
def test_what_might_be_misread_is_refused(read, content, column, cause):
    with pytest.raises(InputError, match=cause):
        read(content, column)


@pytest.mark.parametrize(
    ("content", "column", "flag", "options", "values"),
    [
        ("t;R\n1;1,234\n", "R", "--decimal comma", {"decimal": ","}, [1.234]),
        ("t;R\n1;1,234\n", "R", "--decimal point", {"decimal": "."}, [1234]),
        ("t;R\n0,5;1.234\n", "R", "--decimal comma", {"decimal": ","}, [1234]),
        ("1,25\n2,5\n", "1", "--decimal comma", {"decimal": ","}, [1.25, 2.5]),
        ("1,25\n2,5\n", "1", "--delimiter comma", {"delimiter": ","}, [1, 2]),
        ("R, ohm\n1,25\n2,5\n", "1", "--decimal comma", {"decimal": ","}, [1.25, 2.5]),
        ("t,R\n1,1.5\n\nt,R\n1,2.5\n", "R", "--lines 1-3", {"lines": (1, 3)}, [1.5]),
        ("t,R\n1,1.5\n\nt,R\n1,2.5\n", "R", "--lines 4-", {"lines": (4, None)}, [2.5]),
        ("t,R\n1,9.9E37\n2,2.5\n", "R", "--discard 1", {"discard": 1}, [2.5]),
    ],
)
def test_the_flag_that_a_refusal_names_settles_it(read, content, column, flag, options, values):
    with pytest.raises(InputError, match=flag):
        read(content, column)
    assert read(content, column, **options) == values


def test_a_bad_cell_far_beyond_the_lines_examined_is_found(read):
    with pytest.raises(InputError, match=r"line 2002: 9\.9E37 is an overload"):
        read("R\n" + "1.5\n" * 2000 + "9.9E37\n")


def test_too_many_lines_are_refused(read):
    with pytest.raises(InputError, match="more than 10,000,000 lines"):
        read("1\n" * 10_000_001, "1")
