"""The certificate of a single run. If it has a number, it is issued like that of an order."""

from dataclasses import replace

from ohmd.calibrations.approving import known_rules
from ohmd.calibrations.issued import require_unused
from ohmd.errors import InputError
from ohmd.messages import CertifiedItem
from ohmd.reports.certificate import Certificate
from ohmd.reports.printing import Printed, Request, print_as_issued, print_new, with_a_signatory
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.reader import Reader


def print_run(store: Reader, request: Request, certificate: Certificate) -> Printed:
    details = with_a_signatory(certificate.details, known_rules(store, request.station))
    certificate, rests_on = replace(certificate, details=details), _rests_on(certificate)
    known = store.calibrations.certificate(details.number or "")
    if known and known.rests_on == rests_on and not request.draft:
        if known.details != details.model_dump(mode="json", exclude_defaults=True):
            raise InputError(
                f"{known.number} was issued with other details, and a number is never used twice. "
                f'Give a new number, and replaces = "{known.number}"'
            )
        return print_as_issued(store, request, known, [certificate])
    if details.number:
        require_unused(store, details.number)
    return print_new(store, request, [certificate], rests_on, _replaced(store, details.replaces))


def _rests_on(certificate: Certificate) -> list[CertifiedItem]:
    result = certificate.record.result
    keys = {key: getattr(result, key) for key in ("run", "revision", "seq", "store")}
    return [
        CertifiedItem(serial=certificate.details.item(name).serial or name, name=name, **keys)
        for name in certificate.items or [result.job]
    ]


def _replaced(store: Reader, number: str | None) -> list[IssuedCertificate]:
    """A number that the register does not know may be that of an older paper certificate."""
    known = store.calibrations.certificate(number) if number else None
    if known and known.order:
        raise InputError(
            f"{number} is a certificate of order {known.order}; use --order and --replace"
        )
    return [known] if known else []
