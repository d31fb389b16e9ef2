"""A thermometer's points, coefficients and range, as PTB's example for a Pt100 lays them out."""

import unicodedata
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ohmd.reports.certificate import Certificate
from ohmd.reports.dcc.elements import listed, named, node, real, real_list, uncertain_real, words
from ohmd.reports.text import PrintedQuantity
from ohmd.runs.correlations import correlations, decimals_needed
from ohmd.runs.description import FittedCurve

_ICE_POINT = Decimal("273.15")


def results(certificate: Certificate) -> Iterator[ET.Element]:
    if not (curve := certificate.curve):
        return
    points = node("list", *_points(certificate, curve), refType="gp_table1")
    yield named("result", "Measuring results", node("data", points), refType="gp_measuringResult1")
    own = [stated for stated in certificate.coefficients if stated not in certificate.other_forms]
    quantities = (node("quantity", uncertain_real(stated, _label(stated))) for stated in own)
    table = node("list", *quantities, refType="gp_table2")
    yield named("result", "Coefficients", node("data", table), refType="gp_coefficients")
    yield from _correlations(certificate, own)


def validity_range(curve: FittedCurve, **attributes: str) -> ET.Element:
    ends = (
        named(
            "quantity", name, real(f"{_kelvins(t90):f}", "K"), refType=f"basic_validityRange{end}"
        )
        for name, end, t90 in zip(
            ("Lower limit", "Upper limit"), ("Min", "Max"), curve.span, strict=True
        )
    )
    text = words("declaration", "The coefficients and the table hold only within this range.")
    data = node("data", *ends)
    return named("statement", "Range", text, data, refType="basic_validityRange", **attributes)


def _label(stated: PrintedQuantity) -> str:
    """Return its symbol in plain letters, such as R0."""
    return unicodedata.normalize("NFKC", stated.symbol)


def _celsius(t90: float) -> Decimal:
    return Decimal(f"{t90:z.10g}")


def _kelvins(t90: float) -> Decimal:
    return _celsius(t90) + _ICE_POINT


def _points(certificate: Certificate, curve: FittedCurve) -> Iterator[ET.Element]:
    both = node(
        "si:hybrid",
        real_list((f"{_kelvins(t90):f}" for t90 in curve.temperatures), "K"),
        real_list((f"{_celsius(t90):f}" for t90 in curve.temperatures), "degC"),
    )
    yield named("quantity", "Reference value", both, refType="basic_referenceValue")
    printed = {stated.name: stated for stated in certificate.results}
    for heading, names, kind in (
        ("Measured value", curve.measured, "basic_measuredValue"),
        ("Measurement error", curve.errors, "basic_measurementError"),
    ):
        if column := [printed[name] for name in names]:
            # D-SI has a newer element for this, but programs look for that of PTB's example.
            uncertainty = node(
                "si:expandedUncXMLList",
                listed("si:uncertaintyXMLList", (f"{stated.U:f}" for stated in column)),
                listed("si:coverageFactorXMLList", (stated.k for stated in column)),
                listed("si:coverageProbabilityXMLList", (stated.coverage for stated in column)),
            )
            values = (f"{stated.value:f}" for stated in column)
            numbers = real_list(values, column[0].quantity.unit, uncertainty)
            yield named("quantity", heading, numbers, refType=kind)


def _correlations(
    certificate: Certificate, coefficients: Sequence[PrintedQuantity]
) -> Iterator[ET.Element]:
    """Give each coefficient its standard uncertainty, and its row of the correlation matrix."""
    covariances = certificate.record.result.covariances
    matrix, decimals = correlations(covariances), decimals_needed(covariances)
    own, rows = [stated for stated in coefficients if stated.name in matrix], []
    for stated in own:
        u = real(f"{stated.quantity.u:.{decimals}e}", stated.quantity.unit)
        row = real_list((f"{matrix[stated.name][other.name]:.{decimals}f}" for other in own), "1")
        parts = (
            node("quantity", u, refType="ohmd_standardUncertainty"),
            node("quantity", row, refType="ohmd_correlation"),
        )
        rows.append(named("list", _label(stated), *parts))
    if rows:
        name = "Correlation of the coefficients"
        yield named("result", name, node("data", *rows), refType="ohmd_correlations")
