"""Numbers that carry their derivatives through a numpy function, exact to rounding."""

import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ohmd.metrology._checks import Numbers
from ohmd.metrology._error import MetrologyError

# Derivatives by source. Only the order of insertion is ever used, so results repeat bit for bit.
Slopes = dict[Any, Numbers]


class Dual:
    __slots__ = ("slopes", "value")

    def __init__(self, value: Numbers, slopes: Slopes) -> None:
        self.value = value
        self.slopes = slopes

    @classmethod
    def at(cls, value: Numbers, slopes: Slopes) -> "Dual":
        """A starting value. As a numpy float it gives NaN, where Python would go complex."""
        return cls(np.float64(value) if isinstance(value, float) else value, slopes)

    def __add__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes)
        return Dual(self.value + other.value, _sum(self.slopes, other.slopes))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value * other, _scaled(self.slopes, other))
        slopes = _sum(_scaled(self.slopes, other.value), _scaled(other.slopes, self.value))
        return Dual(self.value * other.value, slopes)

    def __truediv__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value / other, _scaled(self.slopes, np.divide(1.0, other)))
        quotient = self.value / other.value
        slopes = _sum(self.slopes, _scaled(other.slopes, -quotient))
        return Dual(quotient, _scaled(slopes, 1 / other.value))

    def __rtruediv__(self, other: Any) -> "Dual":
        quotient = other / self.value
        return Dual(quotient, _scaled(self.slopes, -quotient / self.value))

    def __pow__(self, other: Any) -> Any:
        return _apply(np.power, self, other)

    def __rpow__(self, other: Any) -> Any:
        return _apply(np.power, other, self)

    def __neg__(self) -> "Dual":
        return Dual(-self.value, {source: -slope for source, slope in self.slopes.items()})

    def __pos__(self) -> "Dual":
        return self

    def __abs__(self) -> Any:
        return _apply(np.absolute, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __lt__(self, other: Any) -> Any:
        return self.value < value_of(other)

    def __le__(self, other: Any) -> Any:
        return self.value <= value_of(other)

    def __gt__(self, other: Any) -> Any:
        return self.value > value_of(other)

    def __ge__(self, other: Any) -> Any:
        return self.value >= value_of(other)

    def __eq__(self, other: object) -> Any:
        return self.value == value_of(other)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __ne__(self, other: object) -> Any:
        return self.value != value_of(other)

    def __float__(self) -> NoReturn:
        raise MetrologyError(
            "the model turns an input into a plain float, which would lose its uncertainty: "
            "use numpy's functions (np.sqrt), not those of math"
        )

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise MetrologyError(
            "the model packs inputs into an array, which would mix them up with the points: "
            "write sum([a, b]) or a + b, not np.sum([a, b])"
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            _unsupported(f"{ufunc.__name__} in place or across points")
        if ufunc in _COMPARISONS:
            return ufunc(*map(value_of, operands))
        if ufunc in _ARITHMETIC:
            first, *rest = operands
            return _ARITHMETIC[ufunc](first if first is self else Dual(first, {}), *rest)
        if ufunc not in _DERIVATIVES:
            _unsupported(ufunc.__name__)
        return _apply(ufunc, *operands)

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        if function not in _FUNCTIONS or options:
            _unsupported(function.__name__)
        return _FUNCTIONS[function](*operands)


def value_of(number: Any) -> Numbers:
    return number.value if isinstance(number, Dual) else number


def slopes_of(number: Any) -> Slopes:
    return number.slopes if isinstance(number, Dual) else {}


def _scaled(slopes: Slopes, factor: Numbers) -> Slopes:
    return {source: slope * factor for source, slope in slopes.items()}


def _sum(first: Slopes, second: Slopes) -> Slopes:
    total = first.copy()
    for source, slope in second.items():
        total[source] = total[source] + slope if source in total else slope
    return total


def _apply(ufunc: np.ufunc, *operands: Any) -> Dual:
    values = [value_of(operand) for operand in operands]
    result = ufunc(*values)
    slopes: Slopes = {}
    for operand, derivative in zip(operands, _DERIVATIVES[ufunc], strict=True):
        if isinstance(operand, Dual):
            slopes = _sum(slopes, _scaled(operand.slopes, derivative(*values, result)))
    return Dual(result, slopes)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Dual:
    # Selected, not multiplied by 0 or 1: the branch not taken may well be NaN.
    def select(first: Numbers, second: Numbers) -> Numbers:
        selected: Numbers = np.where(value_of(condition), first, second)
        return selected if selected.ndim else np.float64(selected)

    first, second = slopes_of(chosen), slopes_of(otherwise)
    return Dual(
        select(value_of(chosen), value_of(otherwise)),
        {
            source: select(first.get(source, 0.0), second.get(source, 0.0))
            for source in first | second
        },
    )


def _polyval(coefficients: Any, x: Any) -> Any:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


def _unsupported(name: str) -> NoReturn:
    raise MetrologyError(f"the model uses numpy's {name}, for which no sensitivity is known")


def _above(first: Numbers, second: Numbers) -> Numbers:
    """1 or 0, and NaN at the corner itself, where there is no derivative."""
    return np.heaviside(first - second, np.nan)


_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_ARITHMETIC: dict[np.ufunc, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: operator.pos,
}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {np.where: _where, np.polyval: _polyval}
# One derivative for each operand, as a function of the operands and the result y.
_DERIVATIVES: dict[np.ufunc, list[Callable[..., Numbers]]] = {
    np.sqrt: [lambda x, y: 0.5 / y],
    np.cbrt: [lambda x, y: 1 / (3 * y * y)],
    np.square: [lambda x, y: 2 * x],
    np.reciprocal: [lambda x, y: -y * y],
    np.exp: [lambda x, y: y],
    np.expm1: [lambda x, y: np.exp(x)],
    np.log: [lambda x, y: 1 / x],
    np.log1p: [lambda x, y: 1 / (1 + x)],
    np.log2: [lambda x, y: 1 / (x * math.log(2))],
    np.log10: [lambda x, y: 1 / (x * math.log(10))],
    np.sin: [lambda x, y: np.cos(x)],
    np.cos: [lambda x, y: -np.sin(x)],
    np.tan: [lambda x, y: 1 + y * y],
    np.arcsin: [lambda x, y: 1 / np.sqrt((1 - x) * (1 + x))],
    np.arccos: [lambda x, y: -1 / np.sqrt((1 - x) * (1 + x))],
    np.arctan: [lambda x, y: 1 / (1 + x * x)],
    np.sinh: [lambda x, y: np.cosh(x)],
    np.cosh: [lambda x, y: np.sinh(x)],
    np.tanh: [lambda x, y: np.cosh(x) ** -2],
    np.arcsinh: [lambda x, y: 1 / np.hypot(x, 1)],
    np.arccosh: [lambda x, y: 1 / np.sqrt((x - 1) * (x + 1))],
    np.arctanh: [lambda x, y: 1 / ((1 - x) * (1 + x))],
    np.radians: [lambda x, y: math.pi / 180],
    np.degrees: [lambda x, y: 180 / math.pi],
    np.deg2rad: [lambda x, y: math.pi / 180],
    np.rad2deg: [lambda x, y: 180 / math.pi],
    np.absolute: [lambda x, y: x / y],
    np.hypot: [lambda a, b, y: a / y, lambda a, b, y: b / y],
    np.arctan2: [lambda a, b, y: b / (a * a + b * b), lambda a, b, y: -a / (a * a + b * b)],
    np.maximum: [lambda a, b, y: _above(a, b), lambda a, b, y: _above(b, a)],
    np.minimum: [lambda a, b, y: _above(b, a), lambda a, b, y: _above(a, b)],
    np.power: [
        # x**0 has slope 0 even at x = 0, where 0 * x**-1 would be NaN.
        lambda a, b, y: b * np.power(a, b - 1.0 * (b != 0)),
        lambda a, b, y: y * np.log(a),
    ],
}
