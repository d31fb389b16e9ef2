"""One row of a calculation that was made on arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ohmd.metrology import Estimate
from ohmd.results import BudgetLine, Quantity


def quantity_at(estimate: Estimate, row: int, unit: str) -> Quantity:
    def picked(record: object, fields: Iterable[str]) -> dict[str, Any]:
        found = {each: getattr(record, each) for each in fields}
        return {each: x[row] if isinstance(x, np.ndarray) else x for each, x in found.items()}

    return Quantity(
        **picked(estimate, ("value", "u", "dof", "k", "U", "coverage")),
        unit=unit,
        budget=[BudgetLine(**picked(line, vars(line))) for line in estimate.budget],
    )
