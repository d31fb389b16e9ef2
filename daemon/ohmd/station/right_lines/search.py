"""Finds the line that would be right, for each problem of a station file.

Each proposal is tried on a copy of the file, and only one that the checks accept is shown. So a new
key or a new check needs no advice of its own.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from ohmd.errors import InputError
from ohmd.station.load import parse_station
from ohmd.station.problems import Problem, ProblemsError
from ohmd.station.right_lines.edit import Edit
from ohmd.station.right_lines.proposals import proposals
from ohmd.station.typical_item import problems_of, try_method

# A trial takes some milliseconds, and these keep the whole search within a few seconds.
_TRIALS_FOR_A_PROBLEM = 40
_TRIALS_FOR_A_FILE = 300
_FURTHER_EXAMPLES = 16


def with_right_lines(refusal: str, document: Mapping[str, Any], path: Path) -> str:
    """Return the refusal with what to type below each problem that it lists."""
    advice = {}
    # A trial runs the checks on values that nobody wrote. Whatever fails, the refusal must show.
    with suppress(Exception):
        for (key, text), lines in Search(document, path).advice():
            advice[f"  {key}: {text}"] = lines
    return "\n".join("\n      ".join([line, *advice.get(line, ())]) for line in refusal.split("\n"))


class Search:
    def __init__(self, document: Mapping[str, Any], path: Path) -> None:
        self.document, self._path = document, path  # it gains each edit that is shown
        self._trials_left = _TRIALS_FOR_A_FILE
        self._methods: Collection[str] | None = None  # those to try with an item, if not all
        self.found = self._problems(document, "")
        self._methods = {key.split(".")[1] for key, _ in self.found if key.startswith("methods.")}

    def advice(self) -> Iterator[tuple[Problem, list[str]]]:
        """Each edit is kept for the next trials, since one line may correct several problems."""
        found = now = self.found
        corrected_with: dict[Problem, str] = {}
        # A misspelled key is also a missing one, and its own value is the best to show.
        for problem in sorted(found, key=lambda problem: not problem[1].startswith("unknown key")):
            key = problem[0]
            changed = [other for other in now if other[0] == key and other not in found]
            if not (target := problem if problem in now else next(iter(changed), None)):
                yield problem, [f"The line for {corrected_with[problem]} corrects this too."]
            elif answer := self._first_accepted(target, now):
                edit, now = answer
                yield problem, edit.advice(self.document)
                self.document = edit.applied_to(self.document)
                corrected_with = {gone: key for gone in found if gone not in now} | corrected_with

    def _first_accepted(
        self, target: Problem, before: list[Problem]
    ) -> tuple[Edit, list[Problem]] | None:
        """Prefer an example that brings up no other problem. The user's own value always serves."""
        fallback, further = None, _FURTHER_EXAMPLES
        for edit in islice(proposals(target, self.document), _TRIALS_FOR_A_PROBLEM):
            if not (self._trials_left and further):
                break
            self._trials_left, further = self._trials_left - 1, further - bool(fallback)
            after = self._problems(edit.applied_to(self.document), target[0])
            new = [key for key, text in after if (key, text) not in before]
            # A cautious limit may well be too narrow for the job that needs one.
            own = [f"{key}." for key in (*edit.keys, *([] if edit.sets_a_limit else [target[0]]))]
            if target in after or any(f"{key}.".startswith(tuple(own)) for key in new):
                continue
            if {*new} <= {key for key, _ in before} or not edit.is_example or edit.sets_a_limit:
                return edit, after
            fallback = fallback or (edit, after)
        return fallback

    def _problems(self, document: Mapping[str, Any], key: str) -> list[Problem]:
        """Check the file as `ohmd check` does."""
        try:
            station = parse_station(document, self._path)
        except ProblemsError as error:
            return error.found
        except InputError as error:
            return [(key, str(error))]
        names = (name for name in station.methods if self._methods is None or name in self._methods)
        return problems_of({name: try_method(station, name) for name in names}, document)
