"""`temperature-coefficient` as a method, from the order to the certificate."""

import asyncio

import numpy as np
import pytest

from ohmd.calibrations.combination import combine
from ohmd.reports.order_certificates import Request, issue_order
from support import baths, orders, stations
from support.synthetic_runs import record_of, snapshot_of

POINTS = (23, 26, 29, 26, 23)


def correlation(result):
    alpha, beta, both = (result.quantities[n] for n in ("alpha", "beta", "alpha_beta_covariance"))
    return both.value / (alpha.u * beta.u)


@pytest.mark.parametrize("thermometer_u", [1e-4, 0.01])
def test_the_correlation_of_alpha_and_beta_is_that_of_their_mean(thermometer_u):
    """The thermometer's error moves α alone, and does not average down as the scatter does."""
    changes = {"jobs.job.points": baths.degrees(*POINTS)}
    changes["resistors.RX.temperature"] = {"thermometer": "probe", "u": f"{thermometer_u} K"}
    snapshot = snapshot_of(stations.changed(baths.document(), changes))
    noise = 2e-8 * np.array([1, -1, -1, 1, -1, 1, 1, -1])

    def shown(step, _=None):
        return np.full(noise.size, step.set_point.celsius)

    def ratios(step):
        return 1 + 2e-6 * (shown(step) - 23) - 0.5e-6 * (shown(step) - 23) ** 2 + noise

    runs = [record_of(snapshot, ratios, shown, run=run).result for run in (1, 2, 3, 4)]
    design = np.vander(np.repeat(POINTS, noise.size) - 23.0, 3, increasing=True)
    matrix = np.linalg.inv(design.T @ design)[1:, 1:]
    # The fit allows for correlated noise, so one run gives the size of the scatter.
    matrix *= runs[0].quantities["beta"].u ** 2 / matrix[1, 1] / len(runs)
    matrix[0, 0] += (2 * 0.5e-6 * thermometer_u) ** 2
    expected = matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])
    assert correlation(combine(snapshot.job, runs)) == pytest.approx(expected, rel=0.01)


@pytest.mark.soak
def test_a_stepped_sweep_with_repeats_gets_an_unmarked_pdf_and_a_dcc(tmp_path):
    changes = {"points": baths.degrees(*POINTS), "readings": 5, "repeats": 2, "spacing": "0 s"}
    whole = stations.changed(
        orders.with_a_bath(),
        {f"methods.warm.{key}": value for key, value in changes.items()}
        | {"certificates": orders.DETAILS, "standards.RS.uncertainty.drift": {"u": "0.01 ppm"}},
    )
    limits = {"min_temperature": "10 degC", "max_temperature": "40 degC"}
    station = stations.station(whole, tmp_path)
    text = orders.order("O-1", orders.item(method="warm", **limits))
    [rehearsed] = asyncio.run(orders.calibrate(whole, tmp_path, text))
    [calibration] = rehearsed.calibrations
    assert not calibration.warnings
    assert -1 < correlation(calibration) < 0
    [pdf] = issue_order(station.data, Request("O-1", annex=True))
    [dcc] = issue_order(station.data, Request("O-1", "dcc"))
    assert (pdf.state, pdf.content[:4]) == ("new", b"%PDF")
    assert b"Covariance of" in dcc.content
