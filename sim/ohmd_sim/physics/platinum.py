"""Platinum's resistance, as a ratio, at a temperature in °C."""

import math

# The reference functions of ITS-90, below and above the water point.
_COLD = (
    *(-2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322),
    *(0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134),
)
_WARM = (
    *(2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444),
    *(0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724),
)


def sprt_ratio(celsius: float, a: float, b: float) -> float:
    """Over that at the water point, for a thermometer that deviates by a(W − 1) + b(W − 1)²."""
    kelvin = celsius + 273.15
    if celsius < 0:
        x = (math.log(kelvin / 273.16) + 1.5) / 1.5
        ideal = math.exp(sum(c * x**i for i, c in enumerate(_COLD)))
    else:
        ideal = sum(c * ((kelvin - 754.15) / 481) ** i for i, c in enumerate(_WARM))
    # The root of b·y² + (a − 1)·y + (ideal − 1) = 0 that stays finite as b goes to 0.
    rise = ideal - 1
    return 1 + 2 * rise / (1 - a + math.sqrt((1 - a) ** 2 - 4 * b * rise))


def pt100_ratio(
    celsius: float,
    a: float = 3.9083e-3,
    b: float = -5.775e-7,
    c: float = -4.183e-12,
    d: float = 0.0,
) -> float:
    """Over that at 0 °C, by the equation of IEC 60751, and with a cubic term d above 0 °C."""
    cubic = c * (celsius - 100) * celsius**3 if celsius < 0 else d * celsius**3
    return 1 + a * celsius + b * celsius**2 + cubic
