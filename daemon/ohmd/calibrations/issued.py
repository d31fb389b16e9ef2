"""The register of numbers: which are used, which certificates stand, and what comes next."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, count

from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.reader import Reader


def unreplaced(certificates: Sequence[IssuedCertificate]) -> list[IssuedCertificate]:
    replaced = {number for certificate in certificates for number in certificate.replaces}
    return [certificate for certificate in certificates if certificate.number not in replaced]


def standing(certificates: Sequence[IssuedCertificate]) -> list[IssuedCertificate]:
    """Return those that are neither withdrawn nor replaced by one of the others."""
    return [certificate for certificate in unreplaced(certificates) if not certificate.withdrawal]


def issued_as(store: Reader, number: str) -> IssuedCertificate:
    if found := store.calibrations.certificate(number):
        return found
    if store.calibrations.is_used(number):
        raise InputError(f"{number} was issued from a store that is lost, so this one lacks it")
    recent = [certificate.number for certificate in store.calibrations.certificates()[-10:]]
    raise InputError(none_called("issued certificate", number, recent))


def require_unused(store: Reader, number: str) -> None:
    if store.calibrations.is_used(number):
        known = store.calibrations.certificate(number)
        where = f"for a certificate of {known.subject}" if known else "in a store that is lost"
        raise InputError(f"the number {number} was used {where}, and a number is never used twice")


def state_of(certificate: IssuedCertificate, others: Sequence[IssuedCertificate]) -> str | None:
    """Say why the certificate no longer stands. Return None if it does."""
    states = []
    if withdrawal := certificate.withdrawal:
        states.append(
            f"withdrawn on {withdrawal.time[:10]} by {withdrawal.by.name} ({withdrawal.reason})"
        )
    if successors := [other.number for other in others if certificate.number in other.replaces]:
        states.append(f"replaced by {', '.join(successors)}")
    return " and ".join(states) or None


def outdated(certificate: IssuedCertificate, revisions: Mapping[tuple[int, str], int]) -> bool:
    """Whether a calibration on it has been revised since. They are known by last run and name."""
    return any(revisions.get((one.run, one.name), 0) > one.revision for one in certificate.rests_on)


def next_number(stem: str, is_used: Callable[[str], object]) -> str:
    """The stem itself, and for its replacements STEM-R1, STEM-R2 and so on."""
    numbers = chain([stem], (f"{stem}-R{turn}" for turn in count(1)))
    return next(one for one in numbers if not is_used(one))
