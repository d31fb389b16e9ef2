"""The orders of a store: their list, and one of them with its results and certificates."""

from collections.abc import Mapping

from ohmd.calibrations.approving import known_rules
from ohmd.calibrations.doubts import StoredDoubts
from ohmd.calibrations.issued import standing, state_of, unreplaced
from ohmd.messages import Calibration, CertifiedItem, Description, OrderItemState, OrderState
from ohmd.reports.corrections import corrected_details
from ohmd.reports.printing import FORMATS
from ohmd.station.merging import merged
from ohmd.station.order_file import parse_order
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.certificate_records import short_code
from ohmd.store.reader import Reader
from ohmd.web import text
from ohmd.web.details import detail_fields
from ohmd.web.forms import fields_of, form_of
from ohmd.web.result_view import value_of
from ohmd.web.stored_runs import run_row, stored_result_view
from ohmd.web.text import View

_MOST_LISTED = 200
_MOST_CERTIFICATES = 20


def orders_page(store: Reader, chosen: Mapping[str, str], description: Description | None) -> View:
    if chosen.get("order"):
        return {"order": _order_view(store, chosen["order"], chosen.get("item"), description)}
    # An order that was booked again is listed once, as it is now.
    latest = {one.state.number: one.state for one in store.calibrations.orders()}
    wanted = chosen.get("find", "").strip().casefold()
    numbered = store.calibrations.certificates_like(wanted) if wanted else []
    with_number = {one.order for one in numbered}
    found = [
        one
        for one in reversed(latest.values())
        if wanted in _searched(one) or one.number in with_number
    ]
    certified = {
        (one.order, item.name)
        for one in standing(store.calibrations.certificates())
        for item in one.rests_on
    }
    rows = [
        _summary(store, one)
        | {"certified": sum((one.number, i.name) in certified for i in one.items)}
        for one in found[:_MOST_LISTED]
    ]
    certificates = [
        _certificate(store, one, store.calibrations.certificates(one.order))
        for one in numbered[: -_MOST_CERTIFICATES - 1 : -1]
    ]
    return {"orders": rows, "left_off": len(found) - len(rows), "certificates": certificates}


def _searched(order: OrderState) -> str:
    serials = (one.serial for one in order.items)
    return "\n".join([order.number, order.customer or "", *serials]).casefold()


def _summary(store: Reader, order: OrderState) -> View:
    corrected = corrected_details(store, order.number).get("customer", {})
    return {
        "number": order.number,
        "customer": corrected.get("name", order.customer),
        "state": order.state,
        "time": text.utc(order.time),
        "count": len(order.items),
        "calibrated": sum(one.state == "calibrated" for one in order.items),
    }


def _order_view(
    store: Reader, number: str, item: str | None, description: Description | None
) -> View:
    queries = store.calibrations
    stored, issued = queries.order(number), queries.certificates(number)
    order, state = parse_order(stored.text), stored.state
    calibrations = {one.item.name: one for one in queries.of_order(number)}
    first = next((one.name for one in state.items if one.name in calibrations), "")
    shown = calibrations.get(item or "") or calibrations.get(first)
    own = order.model_dump(mode="json", exclude_none=True, exclude={"number", "items"})
    own = merged(own, corrected_details(store, number))
    in_order = sorted(issued, key=lambda one: one not in standing(issued))
    checks = StoredDoubts(store)
    left_out = {gone.run for own in calibrations.values() for gone in own.left_out}
    known = fields_of(stored.details) | fields_of(own)
    return _summary(store, state) | {
        "address": own.get("customer", {}).get("address"),
        "received": own.get("received"),
        "remarks": order.remarks,
        "items": [
            _item(one, calibrations.get(one.name), unreplaced(issued), checks)
            for one in state.items
        ],
        "shown": shown and shown.item.name,
        "result": shown and _calibration(store, shown),
        "certificates": [_certificate(store, one, issued) for one in in_order],
        "has_signatories": bool(known_rules(store, None).signatories),
        "approvals": _approvals(store, number),
        "details": detail_fields(list(calibrations.values()), known),
        "runs": [
            run_row(store.run(run)) | {"is_left_out": run in left_out}
            for run in reversed(queries.runs_of(stored.booked))
        ],
        "form": form_of(stored.text, description),
    }


def _item(
    item: OrderItemState,
    calibration: Calibration | None,
    valid: list[IssuedCertificate],
    checks: StoredDoubts,
) -> View:
    view = item.model_dump()
    if calibration is None:
        return view
    name, current = calibration.headline, CertifiedItem.of(calibration)
    certificate = next((c for c in valid if any(i.name == item.name for i in c.rests_on)), None)
    is_withdrawn = bool(certificate and certificate.withdrawal)
    in_doubt = checks.about(calibration)
    return view | {
        "seq": calibration.seq,
        "quantity": name,
        "value": value_of(name, calibration.quantities[name]),
        "verdict": calibration.verdict,
        "flagged": bool(calibration.warnings or in_doubt),
        "certificate": certificate and certificate.number,
        "is_withdrawn": is_withdrawn,
        "is_due": certificate is None or is_withdrawn or current not in certificate.rests_on,
    }


def _approvals(store: Reader, order: str) -> dict[str, str]:
    """Describe each item's last approval that is not issued yet. A change may have voided it."""
    return {
        name: f"draft {short_code(each.approval.code)} approved by {each.approval.by.name} "
        f"on {each.approval.day}"
        for each in reversed(store.approvals.of_order(order))
        if not store.calibrations.is_used(each.draft.number)
        for name in each.draft.items
    }


def _calibration(store: Reader, calibration: Calibration) -> View:
    view = stored_result_view(store, calibration)
    left_out = [f"Run {one.run} was left out: {one.reason}" for one in calibration.left_out]
    return view | {
        "unknowns": [calibration.item.serial],
        "runs": calibration.runs,
        "notes": [*left_out, *view["notes"]],
    }


def _certificate(store: Reader, one: IssuedCertificate, every: list[IssuedCertificate]) -> View:
    return {
        "number": one.number,
        "order": one.order,
        "state": state_of(one, every),
        "approved_by": one.record.approval and one.record.approval.by.name,
        "issued": one.details.get("issued"),
        "serials": [item.serial for item in one.rests_on],
        "replaced_by": [other.number for other in every if one.number in other.replaces],
        "formats": [form for form in FORMATS if store.calibrations.content(one.number, form)],
    }
