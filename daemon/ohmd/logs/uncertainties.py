"""A column of uncertainties, which its heading may state to be expanded."""

import re
from dataclasses import dataclass

from ohmd.logs.cells import as_quantity
from ohmd.logs.columns import ColumnReader, NumberReader, Numbers, Place, Unsettled
from ohmd.logs.rows import Unclear
from ohmd.logs.stated_units import COVERAGE
from ohmd.logs.table import folded

# Such a heading names something wider than a standard uncertainty, without saying how much wider.
_EXPANDED = re.compile(
    r"(?<![^\W_])U(?![nN])|^u_?9[59]|^[23] ?[×*·]? ?(?:u|sd?)(?![a-z])|±|\+/-"
    r"|(?i:expand|(?<![a-z])exp\b|erweitert|élargi|coverage|confidence"
    r"|\b(?:cmc|mpe)\b|half.?width|toleran|accuracy|limit)"
)
# The word alone is not enough, as in "U of the standard".
_STANDARD = re.compile(r"(?:standard|\bstd\.?)[ _-]?(?:u|dev|err|abw|mess)", re.I)
_FACTOR_COLUMN = re.compile(
    r"k([ _-]?(fa[ck]tor|value))?|(coverage([ _]factor)?|erweiterungsfaktor)(,? \(?k\)?)?"
)


@dataclass(frozen=True)
class Uncertainties(Numbers):
    """Gives standard uncertainties. Expanded ones are divided by the k that the file states."""

    are_differences: bool = True

    def reader(self, place: Place) -> ColumnReader:
        return _UncertaintyReader(self, place)


class _UncertaintyReader(NumberReader):
    def __init__(self, column: Uncertainties, place: Place) -> None:
        super().__init__(column, place)
        fields = place.table.fields
        heading = f"{fields[place.index].name} {fields[place.index].subheading}".strip()
        stated = list(COVERAGE.finditer(heading))
        factors = [text for found in stated for text in found.groups() if text]
        self._k, self._k_index = 1.0, None
        if factors:
            self._k = _coverage_factor(factors[0])
            if self._k != 1:
                self.division = f"column {heading!r} was divided by k = {self._k:g}"
            return
        names = [folded(field.name) for field in fields]
        indices = [index for index, name in enumerate(names) if _FACTOR_COLUMN.fullmatch(name)]
        is_standard = _STANDARD.search(heading) or re.match(r"u(?![a-z])|uc\b", heading)
        is_expanded = stated or (_EXPANDED.search(heading) and not _STANDARD.search(heading))
        if len(indices) == 1 and (is_expanded or not is_standard):
            self._k_index = indices[0]
            self.division = f"column {heading!r} was divided by each row's k"
        elif is_expanded or (not is_standard and (indices or _has_coverage(place.table.titles))):
            raise Unclear(
                f"column {heading or column.name!r} may hold expanded uncertainties; state its "
                "coverage factor in its heading, as in 'U (k=2)', or 'u (k=1)' for standard ones"
            )

    def take(self, cells: list[str]) -> None:
        k = self._k if self._k_index is None else _coverage_factor(cells[self._k_index])
        super().take(cells)
        if self.values[-1] < 0:
            raise Unsettled("an uncertainty must not be negative")
        self.values[-1] /= k

    def plain_values(self, block: object) -> None:
        """Decline the fast way, which would pass over `take`."""


def _has_coverage(titles: str) -> bool:
    return bool(COVERAGE.search(titles)) or "expanded" in titles.lower()


def _coverage_factor(text: str) -> float:
    found = as_quantity(text.strip())
    if found is None or found[1] or not 1 <= found[0] <= 20:
        raise Unsettled(f"{text.strip()!r:.40} is no coverage factor; k is a number such as 2")
    return found[0]
