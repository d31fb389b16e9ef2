"""Gives stored results one set of names, so that an error is shared by a thing and not by a name.

A budget names the owner of each error as the station file then did. Two results share an error
only where those names agree, so a renamed standard would lose its correlation with itself, and a
new standard under an old name would gain one.
"""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from ohmd.messages import RunResult
from ohmd.register.things import Things
from ohmd.results import BudgetLine, BudgetTerm

ResultT = TypeVar("ResultT", bound=RunResult)
TermT = TypeVar("TermT", bound=BudgetTerm)
Renamed = Mapping[str, str]


class Labels:
    """`own` has the names that are fixed, each with its thing. Other things keep an old name."""

    def __init__(self, things: Things, own: Mapping[str, int | None] | None = None) -> None:
        self._things = things
        self._taken = set(own or ())
        self._names = {thing: name for name, thing in (own or {}).items() if thing}

    def equate(self, thing: int, name: str) -> None:
        """Give a further thing one of the fixed names, as when an item has become a reference."""
        self._names[thing] = name

    def applied(self, result: ResultT) -> ResultT:
        return with_names(result, self.renaming_of(result))

    def renaming_of(self, result: RunResult) -> Renamed:
        """Return the name that each thing of the result gets, by the name that it has there."""
        renamed = {}
        for run in sorted({*result.rests_on, result.run}):
            for name, thing in self._things.numbers_in(run).items():
                apart = f"{name} #{thing}"
                if thing not in self._names:
                    self._names[thing] = apart if name in self._taken else name
                    self._taken.add(name)
                renamed[name] = renamed[apart] = self._names[thing]
        return renamed


def with_names(result: ResultT, renamed: Renamed) -> ResultT:
    if all(old == new or " " in old for old, new in renamed.items()):
        return result
    return result.model_copy(update=_renamed_fields(result, renamed))


def _renamed_fields(result: RunResult, renamed: Renamed) -> dict[str, Any]:
    def new(name: str) -> str:
        return renamed.get(name, name)

    quantities = {}
    for name, quantity in result.quantities.items():
        lines = [_line(line, renamed) for line in quantity.budget]
        quantities[name] = quantity.model_copy(update={"budget": lines})
    return {
        "quantities": quantities,
        "unknowns": list(map(new, result.unknowns)),
        "standards": list(map(new, result.standards)),
        "instruments": {new(name): text for name, text in result.instruments.items()},
        "calibration": {new(name): table for name, table in result.calibration.items()},
        # A detail such as `curve_of` says which of a rack's unknowns its neighbours are about.
        "details": {
            key: new(str(value)) if key.endswith("_of") else value
            for key, value in result.details.items()
        },
    }


def _line(line: BudgetLine, renamed: Renamed) -> BudgetLine:
    parts = [_term(part, renamed) for part in line.parts]
    return _term(line, renamed).model_copy(update={"parts": parts})


def _term(term: TermT, renamed: Renamed) -> TermT:
    if identity := term.identity:
        owner = " × ".join(renamed.get(name, name) for name in identity.owner.split(" × "))
        standard = identity.standard and renamed.get(identity.standard, identity.standard)
        changed = identity.model_copy(update={"owner": owner, "standard": standard})
        return term.model_copy(update={"identity": changed})
    # In a result of ohmd 0.1.0, the text of a shared error begins with its owner.
    source = term.source and re.sub(
        r"^[\w-]+", lambda old: renamed.get(old[0], old[0]), term.source
    )
    return term.model_copy(update={"source": source})
