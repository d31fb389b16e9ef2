import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmd.errors import InputError
from ohmd.station.data_folder import guess_data_folder
from ohmd.station.order_file import parse_order
from ohmd.toml_file import as_toml_string, read_toml

TEXT = '# 23 °C, "lab\'s"\nunit = "µV # \u00a0"\n[inputs]\nr = [1.5,\n 2]\n'
CONTENT = {"unit": "µV # \u00a0", "inputs": {"r": [1.5, 2]}}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "file.toml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_toml(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(TEXT.replace("\n", line_end), encoding) == CONTENT


def test_no_break_spaces_are_spaces_outside_strings(read):
    assert read(TEXT.replace(" = ", "\u00a0=\u202f")) == CONTENT


def test_a_code_page_does_no_harm_in_comments_and_is_not_guessed_elsewhere(read):
    assert read("a = 1 # 23 °C", "cp1252") == {"a": 1}
    with pytest.raises(InputError, match="line 2: not UTF-8"):
        read(TEXT, "cp1252")


@given(
    st.sampled_from(['"', "'", '"""', "'''"]),
    st.lists(st.sampled_from(["#", '"', "'", "\\", "\n", "\u00a0", "x", '\\"']), max_size=6),
)
def test_valid_toml_is_read_as_tomllib_reads_it(read, quote, pieces):
    text = f"a = {quote}{''.join(pieces)}{quote} # it's\nb = '#\u00a0'\n"
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return
    assert read(text) == expected


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("a = “x”", "straight quotes"),
        ("a = −1.5", "minus sign"),
        ("a = 1,5", "decimal point"),
        (r'a = "C:\Users\lab"', "single quotes"),
        ("a = 10\u00a0000", "column 8"),
    ],
)
def test_a_slip_is_named(read, line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        read(f"# title\n{line}\n")


def test_the_data_folder_of_a_broken_file_is_not_sought_in_a_table(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    path = tmp_path / "station.toml"
    path.write_text('data = "kept"\nbroken')
    assert guess_data_folder(path) == tmp_path / "kept"
    path.write_text("data = {" + "a." * 500 + "a = 1}")
    monkeypatch.delattr("tomllib.loads")
    assert guess_data_folder(path) == tmp_path / "data"


@pytest.mark.parametrize(
    "text",
    [
        r"see D:\temp\new.pdf",
        r"d:\new",
        r"E:\2026\orders",
        r"C:\users\lab",
        r"\\nas\new",
        r"scans\report",
        r"photos\top.jpg",
        r"photos\new.jpg",
        r"..\next",
        r"lab\backup",
        "D:\\",
    ],
)
def test_a_path_in_double_quotes_is_refused_with_its_right_spelling(read, text):
    with pytest.raises(InputError, match=r"line 2.*(backslash).*single quotes") as refusal:
        read(f'# title\nremarks = "{text}"\n')
    if not text.endswith("\\"):
        assert read("remarks = " + str(refusal.value).split("quotes: ")[1]) == {"remarks": text}


@pytest.mark.parametrize(
    "written",
    [
        r'"1 Example Road\nnear the bridge\n12345 Town"',
        r'"Building C:\nRoom 4"',
        r'"\r\n"',
        r'"*IDN?\r"',
        r'"\t"',
        r'"D:\\temp\\new.pdf"',
        r'"a \"good\" one, 5 \u00b5V"',
        r"'D:\temp\new.pdf'",
        '"""one \\\n  line"""',
    ],
)
def test_an_escape_that_is_meant_stays(read, written):
    assert read(f"a = {written}") == tomllib.loads(f"a = {written}")


@given(st.lists(st.sampled_from([*"\\\t\n\r\b\x7f\"'", "D:", "ew", ".pdf", "µ"]), max_size=6))
def test_any_text_can_be_written_so_that_it_is_read_back(read, pieces):
    text = "".join(pieces)
    assert read(f"a = {as_toml_string(text)}") == {"a": text}


def test_a_stored_order_still_opens_with_a_slip_that_a_new_one_may_not_have():
    text = 'number = "1"\nremarks = "D:\\temp"\n'
    text += 'items = [{ serial = "A", position = "p", method = "m" }]'
    assert parse_order(text).number == "1"
    with pytest.raises(InputError, match="backslash"):
        parse_order(text, "order.toml")


@pytest.mark.parametrize("value", ["0048113", "A274411", "2026-0412", "12/345", "10k", "0.5 mA"])
@pytest.mark.parametrize("line", ["serial = {}", 'item = {{ note = "a = b", serial = {}, n = 1 }}'])
def test_text_without_quotes_is_shown_in_them(read, line, value):
    with pytest.raises(InputError, match=f'quotes, as in serial = "{value}"'):
        read(line.format(value))


@pytest.mark.parametrize("value", ["{}", "0x{}", "{}.0", '"{} ohm"', '"GPIB0::{}::INSTR"'])
def test_a_huge_number_is_refused_by_its_line(read, value):
    with pytest.raises(InputError, match=r"line 2: the number .{,40} more than 100 digits"):
        read(f"# {'1' * 200}\na = {value.format('9' * 9000)}")
