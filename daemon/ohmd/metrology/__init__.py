"""The uncertainty engine. A model is a plain numpy function; see docs/uncertainty.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ohmd.metrology._allan import allan_deviation
    from ohmd.metrology._error import MetrologyError
    from ohmd.metrology._estimate import Estimate
    from ohmd.metrology._implicit import solve
    from ohmd.metrology._inputs import (
        Input,
        arcsine,
        certificate,
        normal,
        rectangular,
        student_t,
        triangular,
    )
    from ohmd.metrology._least_squares import Fit, least_squares
    from ohmd.metrology._monte_carlo import Simulation, monte_carlo
    from ohmd.metrology._propagation import propagate
    from ohmd.metrology._refinement import refine
    from ohmd.metrology._reporting import conformity, correlation, covariance, en
    from ohmd.metrology._reversal import reversal_differences
    from ohmd.metrology._rounding import rounded
    from ohmd.metrology._type_a import TypeA, type_a, type_a_joint

__all__ = [
    "Estimate",
    "Fit",
    "Input",
    "MetrologyError",
    "Simulation",
    "TypeA",
    "allan_deviation",
    "arcsine",
    "certificate",
    "conformity",
    "correlation",
    "covariance",
    "en",
    "least_squares",
    "monte_carlo",
    "normal",
    "propagate",
    "rectangular",
    "refine",
    "reversal_differences",
    "rounded",
    "solve",
    "student_t",
    "triangular",
    "type_a",
    "type_a_joint",
]

_MODULES = {
    "Estimate": "ohmd.metrology._estimate",
    "Fit": "ohmd.metrology._least_squares",
    "Input": "ohmd.metrology._inputs",
    "MetrologyError": "ohmd.metrology._error",
    "Simulation": "ohmd.metrology._monte_carlo",
    "TypeA": "ohmd.metrology._type_a",
    "allan_deviation": "ohmd.metrology._allan",
    "arcsine": "ohmd.metrology._inputs",
    "certificate": "ohmd.metrology._inputs",
    "conformity": "ohmd.metrology._reporting",
    "correlation": "ohmd.metrology._reporting",
    "covariance": "ohmd.metrology._reporting",
    "en": "ohmd.metrology._reporting",
    "least_squares": "ohmd.metrology._least_squares",
    "monte_carlo": "ohmd.metrology._monte_carlo",
    "normal": "ohmd.metrology._inputs",
    "propagate": "ohmd.metrology._propagation",
    "rectangular": "ohmd.metrology._inputs",
    "refine": "ohmd.metrology._refinement",
    "reversal_differences": "ohmd.metrology._reversal",
    "rounded": "ohmd.metrology._rounding",
    "solve": "ohmd.metrology._implicit",
    "student_t": "ohmd.metrology._inputs",
    "triangular": "ohmd.metrology._inputs",
    "type_a": "ohmd.metrology._type_a",
    "type_a_joint": "ohmd.metrology._type_a",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that a command which only prints results needs no numpy."""
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(_MODULES[name]), name)
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
