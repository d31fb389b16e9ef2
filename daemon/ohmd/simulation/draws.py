"""Draws true errors from what a station declares. It shares no arithmetic with the budgets."""

import math
from typing import TYPE_CHECKING

from ohmd.runs.terms import Declared

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench

SPREAD_OF_UNKNOWNS = 5e-6  # around its nominal value, of an artefact that has no certificate


class Draws:
    """A name always gives the same draw on one bench, so nothing needs to be remembered."""

    def __init__(self, bench: "Bench") -> None:
        self._random = bench.random

    def error(self, stated: Declared | None, *name: str, occasion: object = None) -> float:
        """On half of the benches an error is the same on every occasion, and on half it is not."""
        if stated is None:
            return 0.0
        if occasion is not None and self._random(" ".join(["is steady", *name])).random() < 0.5:
            occasion = None
        return self.always_anew(stated, *name, str(occasion))

    def always_anew(self, stated: Declared, *name: str) -> float:
        if stated.half_width is None:
            u = stated.u if stated.U is None else float(stated.U) / (stated.k or 1)
            return float(u or 0.0) * self.deviate(stated.dof, *name)
        first, second = self._random(" ".join(name)).uniform(-1, 1, 2).tolist()
        shapes = {"triangular": (first + second) / 2, "arcsine": math.sin(math.pi * first)}
        return float(stated.half_width) * float(shapes.get(stated.distribution or "", first))

    def deviate(self, dof: float | None, *name: str) -> float:
        random = self._random(" ".join(name))
        return float(random.standard_t(dof) if dof else random.standard_normal())

    def value(self, stated: Declared | None, *name: str, occasion: object = None) -> float:
        estimate: float = getattr(stated, "value", None) or 0.0
        return estimate + self.error(stated, *name, occasion=occasion)
