"""The shape of a temperature sweep: its legs, and how a resistor lags behind the thermometer."""

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]

# Parts of the sweep's span: what counts as turning back, and the ends that are on neither leg.
TURN, ENDS = 0.2, 0.1
# In intervals between readings.
_HARDLY_A_LAG, _LONG_LAG = 0.25, 3.0


def directions(temperatures: Series) -> Series:
    """1 on the way up, −1 on the way down, 0 near the ends. All 0 if the legs do not overlap."""
    low, span = temperatures.min(), np.ptp(temperatures)
    signs = np.zeros(len(temperatures))
    values = temperatures.tolist()
    sign = turned = coldest = warmest = 0
    for index, value in enumerate(values):
        coldest = index if value < values[coldest] else coldest
        warmest = index if value > values[warmest] else warmest
        if sign <= 0 and value - values[coldest] > TURN * span:
            signs[turned:coldest] = sign
            sign, turned, warmest = 1, coldest, index
        elif sign >= 0 and values[warmest] - value > TURN * span:
            signs[turned:warmest] = sign
            sign, turned, coldest = -1, warmest, index
    signs[turned:] = sign
    signs[np.abs(temperatures - low - span / 2) > (0.5 - ENDS) * span] = 0
    up, down = temperatures[signs > 0], temperatures[signs < 0]
    if not (up.size and down.size):
        return np.zeros_like(signs)
    apart = max(up.min(), down.min()) - min(up.max(), down.max())
    return signs if apart < ENDS * span else np.zeros_like(signs)


def lagged(times: Series, temperatures: Series, lag: float) -> Series:
    """The resistor's temperature, if it follows the thermometer with this time constant.

    A negative lag is a thermometer that follows the resistor.
    """
    if lag <= 0:
        return np.asarray(temperatures - lag * np.gradient(temperatures, times))
    steps = np.diff(times) / lag
    # Exact where the temperature runs straight from one reading to the next.
    gains = np.diff(temperatures) * -np.expm1(-steps) / steps
    behind = [0.0]
    for kept, gain in zip(np.exp(-steps).tolist(), gains.tolist(), strict=True):
        behind.append(behind[-1] * kept + gain)
    return np.asarray(temperatures - np.array(behind))


def start_transient(times: Series, lag: float) -> dict[str, Series]:
    """A column for the fit: the resistor need not be in equilibrium when the log begins."""
    # Over fewer readings than this it would only hide a first reading that had not settled.
    if lag < _LONG_LAG * _interval(times):
        return {}
    return {"start": np.exp((times[0] - times) / lag)}


def corners(times: Series, temperatures: Series, lag: float) -> dict[str, Series]:
    """Columns for the fit: how the resistor's temperature may differ from that of a short lag.

    Such a lag may as well be a delay, since either reading can be the older. The two differ where
    the sweep turns, and at its start, if it was under way by then.
    """
    if not _HARDLY_A_LAG <= abs(lag) / _interval(times) < _LONG_LAG:
        return {}
    then = times - lag
    beyond_the_log = then - np.clip(then, times[0], times[-1])
    delayed = np.interp(then, times, temperatures)
    delayed += beyond_the_log * np.gradient(temperatures, times)[0 if lag > 0 else -1]
    start = {"start": np.exp((times[0] - times) / lag)} if lag > 0 else {}
    return {"delay": delayed - lagged(times, temperatures, lag)} | start


def _interval(times: Series) -> float:
    return float(times[1] - times[0])


def longest_lag(times: Series) -> float:
    return float(np.ptp(times)) / 5


def best_lag(times: Series, temperatures: Series, y: Series) -> float:
    """The lag with which a parabola in the resistor's temperature fits y best."""
    from scipy.optimize import minimize_scalar

    def misfit(lag: float) -> float:
        own = lagged(times, temperatures, lag)
        design = np.column_stack([own**0, own, own**2, *start_transient(times, lag).values()])
        return float(np.square(y - design @ np.linalg.lstsq(design, y)[0]).sum())

    lags = longest_lag(times) * np.geomspace(1e-4, 1, 12)
    grid = np.concatenate([-lags[::-1], lags])
    best = int(np.argmin([misfit(lag) for lag in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-4 * lags[0]}).x)
