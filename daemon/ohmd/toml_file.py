"""Reads a TOML file as editors save it."""

import codecs
import json
import re
import tomllib
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from ohmd.errors import InputError

LARGEST_FILE = 4_000_000
# The parser needs a kilobyte for each part of a key, and more with the square of a key's length.
MOST_KEYS = 50_000
DEEPEST_KEY = 20
# More digits than this overflow a float, and Python refuses to print some thousands of them.
LONGEST_NUMBER = 100

# A string, which is left as it is; a comment; or a space from a web page or a word processor.
_PIECE = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:'{3,5}|\Z)'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
    r"|(?P<comment>#[^\n]*)|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000\ufeff])",
    re.S,
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_DOTTED = re.compile(r"([\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+)[ \t]*+(?P<is_key>[=\]])?")
_LIST = re.compile(r"=\s*+\[([^][{}]*+)\]")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[-+]?[0-9]++,[0-9]+")
_ASSIGNMENT = re.compile(r"""([\w-]++)\s*=\s*([^\s"'\[{=#,][^"'=#,}\]]*)""")
_HUGE_NUMBER = re.compile(rf"[0-9][0-9_]{{{LONGEST_NUMBER}}}|0x[0-9a-fA-F_]{{{LONGEST_NUMBER}}}")
# A backslash that was typed as itself. An address may have \n between its lines, and an
# instrument's message may end in \r\n, so those count only where they stand as in a path.
_BARE_BACKSLASH = re.compile(
    r"""\\(?:[^tnr"uU\s]|[uU](?![0-9a-fA-F]{4})|t\w|r[a-z_])"""
    r"|(?:\b[A-Za-z]:|\0[^\s\\]*|(?<![^\s\"])\.\.?)\\(?:[tr](?!\\n)|n[a-z0-9_])"
    r"|\w\\n[a-z0-9_][\w-]*\.(?i:pdf|toml|csv|txt|xlsx?|xml|png|jpe?g|svg|docx?|log|dat|typ)\b"
)
_SLIPS = {
    r"=\s*[0-9]+([./-])[0-9]+\1[0-9]{4}\b": "write a date with the year first, like 2027-03-02",
    r"[“”„‘’]": "use straight quotes",
    r"[−–]\s*[0-9]": "write a minus sign as -",
    r'"[^"]*\\[^"]*"': "put text with backslashes, such as a Windows path, in 'single quotes'",
}


def read_toml(path: Path, *, has_readings: bool = False) -> dict[str, Any]:
    """With `has_readings`, lists of numbers are searched for decimal commas."""
    return parse_toml(_file_text(path), path, has_readings=has_readings)


def read_text(path: Path) -> str:
    """A TOML file as text that can be stored and sent, whatever its encoding was."""
    text = _file_text(path)
    parse_toml(text, path)
    return _NOT_UTF8.sub("?", text)  # only a comment can still hold such a byte


def _file_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path} is larger than {LARGEST_FILE // 1_000_000} MB")
    return _decoded(path, content)


def parse_toml(
    text: str, path: Path, *, has_readings: bool = False, is_stored: bool = False
) -> dict[str, Any]:
    """Parse the text, which `path` only names in a message.

    A text that `is_stored` was accepted once and cannot be corrected, so its slips are let pass.
    """
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")
    text = _PIECE.sub(lambda piece: " " if piece.lastgroup else piece[0], text)
    # Outside comments a code page is never guessed: the wrong one turns a µ into another letter.
    if stray := _NOT_UTF8.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8")
    bare = _without_strings(text)
    _refuse_costly_keys(path, bare)
    if not is_stored:
        _refuse_huge_numbers(path, text)
        _refuse_bare_backslashes(path, text)
    if has_readings:
        _refuse_decimal_commas(path, bare)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(text, error)}") from None


def as_toml(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_value(one)}\n" for key, one in table.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(one)}" for k, one in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value)
    return as_toml_string(value) if isinstance(value, str) else json.dumps(value)


def as_toml_string(text: str) -> str:
    """Write any text so that `parse_toml` gives it back."""
    # JSON's escapes are TOML's too, but JSON leaves this one control character as it is.
    written = json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    if _has_bare_backslash(written):
        escaped = re.sub(r'[\0-\x1f\x7f"\\]', lambda found: f"\\u{ord(found[0]):04x}", text)
        return f'"{escaped}"'
    return written


def _has_bare_backslash(string: str) -> bool:
    # A doubled backslash is spelled rightly. A NUL, which TOML forbids, stands in for it.
    return bool(_BARE_BACKSLASH.search(string.replace("\\\\", "\0")))


def _refuse_bare_backslashes(path: Path, text: str) -> None:
    """TOML would read "D:\\temp\\new" as a tab and a line break between the other letters."""
    for piece in _PIECE.finditer(text):
        if piece[0].startswith('"') and _has_bare_backslash(piece[0]):
            content = piece[0].strip('"')
            quote = "'''" if "'" in content or "\n" in content else "'"
            example = content if len(content) < 200 else "D:\\data\\new.pdf"
            raise InputError(
                f"{path}, line {_line_of(piece)}: between double quotes, a backslash and the "
                "letter after it become another character, such as a tab or a line break. "
                f"Put the text in single quotes: {quote}{example}{quote}"
            )


def _refuse_huge_numbers(path: Path, text: str) -> None:
    if found := _HUGE_NUMBER.search(text):
        raise InputError(
            f"{path}, line {_line_of(found)}: the number that begins {found[0]:.12} has more "
            f"than {LONGEST_NUMBER} digits; correct it"
        )


def _without_strings(text: str) -> str:
    """A letter stands for each, and the lines keep their numbers."""
    return _PIECE.sub(lambda piece: "s" + "\n" * piece[0].count("\n"), text)


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _refuse_costly_keys(path: Path, bare: str) -> None:
    count = 0
    for found in _DOTTED.finditer(bare):
        parts = found[1].count(".") + 1
        if parts > DEEPEST_KEY:
            raise InputError(f"{path}, line {_line_of(found)}: a key has over {DEEPEST_KEY} parts")
        count += parts if found["is_key"] else 0
        if count > MOST_KEYS:
            raise InputError(f"{path} has more than {MOST_KEYS:,} keys")


def _refuse_decimal_commas(path: Path, bare: str) -> None:
    """In [25,5012, 25,5014] the spaces show which commas part the numbers."""
    for numbers in _LIST.finditer(bare):
        items = [item.strip(",") for item in numbers[1].split()]
        found = _DECIMAL_COMMA.search(bare, *numbers.span())
        if found and len(items) > 1 and all(item.count(",") < 2 for item in items):
            raise InputError(
                f"{path}, line {_line_of(found)}: {found[0]:.40} seems to have a decimal comma; "
                "write a decimal point, or a space after the comma if these are two numbers"
            )


def _decoded(path: Path, content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        return content.decode("utf-8-sig", "surrogateescape")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path} is damaged or is not text; save the file as UTF-8") from None


def _advice(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1][:1000]
    slips = [advice for slip, advice in _SLIPS.items() if re.search(slip, line)]
    if _DECIMAL_COMMA.search(_without_strings(line)):
        slips.append("write a decimal point, not a comma")
    # The strings are blanked, since one of them may hold an equals sign.
    for key, value in _ASSIGNMENT.findall(_PIECE.sub('""', line)):
        if not _is_a_value(value):
            slips.append(_advice_on_quotes(key, value.strip()))
    return f"; {slips[0]}" if slips else ""


def _is_a_value(written: str) -> bool:
    try:
        tomllib.loads(f"key = {written}")
    except ValueError:
        return False
    return True


def _advice_on_quotes(key: str, value: str) -> str:
    quoted = f'{key} = "{value:.60}"'
    if value.lower() in ("true", "false"):
        return f"write {value.lower()} in small letters"
    if re.fullmatch(r"[-+]?(0[0-9]+(\.[0-9]*)?|\.[0-9]+|[0-9]+\.)", value):
        return (
            f"a serial number or other text needs quotes, as in {quoted}, "
            f"and a number is written like {float(value):.15g}"
        )
    return f"put text, or a value with a unit or with spaces, in quotes, as in {quoted}"
