"""The pieces of a page, as the data that the template draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ohmd.reports.language import Language
from ohmd.reports.plots import on_unit_square
from ohmd.reports.text import with_minus_signs
from ohmd.runs.description import Plot

Block = dict[str, Any]


class Verbatim(str):
    """The user's own text, or a name, which no wording may change."""


@dataclass(frozen=True)
class Blocks:
    """Puts all other text into the laboratory's wording."""

    language: Language

    def say(self, text: str) -> str:
        return text if isinstance(text, Verbatim) else self.language(with_minus_signs(text))

    def heading(self, text: str, *, new_page: bool = False) -> Block:
        return {"kind": "heading", "text": self.say(text), "new_page": new_page}

    def text(self, *sentences: str, style: str = "plain") -> Block:
        return {"kind": "text", "text": " ".join(map(self.say, sentences)), "style": style}

    def facts(self, rows: Iterable[tuple[str, str | None]], columns: int = 1) -> Block:
        given = [[self.say(name), self.say(value)] for name, value in rows if value]
        return {"kind": "facts", "rows": given, "columns": columns}

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> Block:
        return {
            "kind": "table",
            "title": self.say(title),
            "header": list(map(self.say, header)),
            "rows": [list(map(self.say, row)) for row in rows],
        }

    def plot(self, plot: Plot) -> Block:
        block = on_unit_square(plot)
        number = self.language.number
        ticks = [[(at, number(label)) for at, label in axis] for axis in block["ticks"]]
        labels = [self.say(plot.x_label), self.say(plot.y_label)]
        title = self.say(block["title"])
        return block | {"kind": "plot", "title": title, "labels": labels, "ticks": ticks}
