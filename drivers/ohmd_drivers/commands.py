"""One command, or one query with the reply that it expects, as a lab writes it in a file."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from ohmd_drivers.links import Reply
from ohmd_drivers.replies import NUMBER
from ohmd_drivers.roles import Settings

Values = Mapping[str, float]
# A name in braces, with perhaps a format. The counts of a regular expression, {3}, are not one.
PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)(?::([^{}]*))?\}")
CURRENT_PLACEHOLDERS = ("current_A", "current_mA")
# In a pattern, {value} is any number, and {zero} a number that is 0.
PATTERN_PLACEHOLDERS = ("value", "zero")
_FORMAT = re.compile(r"0[1-9]|\+?(\.[0-9]{1,2})?[fegE]")
_STATUS = r"\+?([0-9]{1,5})"


def fill(template: str, values: Values) -> str:
    return PLACEHOLDER.sub(lambda at: formatted(values[at[1]], at[2]), template)


def formatted(value: float, form: str | None) -> str:
    is_padded = bool(form and form.isdigit() and value == int(value))
    return format(int(value) if is_padded else value, form or ".12g")


def placeholders_in(template: str) -> list[str]:
    return [match[1] for match in PLACEHOLDER.finditer(template)]


def check_template(template: str) -> None:
    if not (template and template.isascii() and template.isprintable()):
        raise ValueError(f"{template!r} is not one line of ASCII text")
    if re.search("[{}]", PLACEHOLDER.sub("", template)):
        raise ValueError(f"{template!r} has a brace that is not part of a placeholder")
    for match in PLACEHOLDER.finditer(template):
        if match[2] is not None and not _FORMAT.fullmatch(match[2]):
            raise ValueError(f"{match[0]} needs a format like :.3f, :.6e or :02, or none")
        before, after = template[: match.start()], template[match.end() :]
        is_extended = re.search(r"[0-9.}]$", before) or re.match(r"[0-9.{]", after)
        if match[1] in CURRENT_PLACEHOLDERS and is_extended:
            raise ValueError(f"in {template!r}, digits next to {match[0]} would change the current")


@cache
def compiled(pattern: str) -> re.Pattern[str]:
    """Each placeholder becomes a group that holds a number."""

    def group(match: re.Match[str]) -> str:
        name = "value" if match[1] == "value" else f"_{match.start()}_{match[1]}"
        return f"(?P<{name}>{NUMBER})"

    try:
        return re.compile(PLACEHOLDER.sub(group, pattern), re.IGNORECASE)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None


class Answer(NamedTuple):
    """How a reply compares with what was expected."""

    verdict: Literal["expected", "contradicts", "not understood"]
    text: str
    match: re.Match[str] | None = None

    def group(self, name: str) -> str | None:
        return self.match.groupdict().get(name) if self.match else None

    @property
    def number(self) -> float | None:
        """That of {value}, or else of the pattern's only group."""
        text = self.group("value")
        if text is None and self.match and self.match.re.groups == 1:
            text = self.match[1]
        return float(text) if text and re.fullmatch(NUMBER, text) else None


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class Query(Settings):
    """docs/command-tables.md explains each key."""

    query: str | None = None  # None: the pattern is for a message that comes unasked
    expect: Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_as_list)] = Field(
        default=[]
    )
    wrong: Annotated[str, Field(min_length=1)] | None = None
    mask: Annotated[int, Field(gt=0)] | None = None
    tries: Annotated[int, Field(ge=1, le=100)] = 1
    label: str | None = None
    optional: bool = False
    skip: bool = False

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.query is not None:
            check_template(self.query)
        if self.mask and self.expect:
            raise ValueError("give expect or mask, not both")
        for pattern in self.patterns:
            compiled(pattern)
        return self

    @property
    def patterns(self) -> list[str]:
        return [*self.expect, *filter(None, [self.wrong])]

    def judge(self, reply: Reply, values: Values) -> Answer:
        text = reply.text
        if not reply.complete:
            return Answer("not understood", text)
        if self.mask and (status := re.fullmatch(_STATUS, text)):
            return Answer("expected" if int(status[1]) & self.mask else "contradicts", text)
        matches = [match for one in self.expect if (match := compiled(one).fullmatch(text))]
        for match in matches:
            if _holds(match, values):
                return Answer("expected", text, match)
        if matches or (self.wrong and compiled(self.wrong).fullmatch(text)):
            return Answer("contradicts", text)
        return Answer("not understood", text)


Entry = str | Query  # a string is a command that gets no reply


def sent_by(entry: Entry) -> str:
    return entry if isinstance(entry, str) else entry.query or ""


def _holds(match: re.Match[str], values: Values) -> bool:
    """Whether each number in the reply is the value that its placeholder stands for."""
    known = {**values, "zero": 0.0}
    return all(
        math.isclose(float(text), known[named[1]], rel_tol=1e-6)
        for group, text in match.groupdict().items()
        if text is not None and (named := re.fullmatch(r"_[0-9]+_(\w+)", group))
    )
