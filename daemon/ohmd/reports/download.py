"""One certificate as a file, for whoever may only read the store. Nothing is issued here."""

from dataclasses import dataclass

from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import Details
from ohmd.reports.order_certificates import print_order
from ohmd.reports.printing import FORMATS, Request, print_again, rendered
from ohmd.station.booking import as_name
from ohmd.store.reader import Reader

SUFFIXES = {"pdf": ".pdf", "dcc": ".xml"}
_MEDIA_TYPES = {"pdf": "application/pdf", "dcc": "application/xml"}
_LONGEST_NAME = 100


@dataclass(frozen=True)
class CertificateFile:
    name: str
    content: bytes
    media_type: str
    is_issued: bool


def file_name(name: str, form: str) -> str:
    return as_name(name, _LONGEST_NAME) + SUFFIXES[form]


def certificate_file(
    store: Reader,
    form: str = "pdf",
    *,
    number: str | None = None,
    order: str | None = None,
    serial: str | None = None,
    run: int | None = None,
) -> CertificateFile:
    """By its number, of an order's item, or of a run. What has not been issued is a draft."""
    if form not in FORMATS:
        raise InputError(none_called("format", form, FORMATS))
    if number is not None:
        name, content, is_issued = number, print_again(store, number, form), True
    elif order is not None:
        first, *others = print_order(store, Request(order, form, serial=serial, only_reads=True))
        if others:
            raise InputError(f"order {order} has several items; choose one by its serial")
        name, content, is_issued = first.name, first.content, first.state == "as issued"
    else:
        certificate = _of_item(Certificate.of(store, run, Details()), serial)
        name = certificate.file_stem + (f"-{serial}" if serial else "")
        content, is_issued = rendered(form, [certificate]), False
    return CertificateFile(file_name(name, form), content, _MEDIA_TYPES[form], is_issued)


def _of_item(whole: Certificate, name: str | None) -> Certificate:
    items = whole.for_each_item()
    if not items:
        return whole
    if name is None and len(items) > 1:
        raise InputError(f"each of {', '.join(items)} has a certificate of its own; choose one")
    if name is not None and name not in items:
        raise InputError(none_called("item of this run", name, items))
    found = items[name or next(iter(items))]
    if not isinstance(found, Certificate):
        raise found
    return found
