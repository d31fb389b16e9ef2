"""What no reader of a certificate may miss. Each mark is on every page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ohmd.calibrations.issuing import OUT_OF_CONTROL, OUTDATED_SOURCE
from ohmd.flags import explained, for_customer
from ohmd.results import revised_since
from ohmd.runs.settings import warnings_passed_on

if TYPE_CHECKING:
    from ohmd.reports.certificate import Certificate


@dataclass(frozen=True)
class Mark:
    kind: str
    word: str
    printed: str  # on the certificate
    internal: str = ""  # what the laboratory is told instead, with the cause and what to do

    @property
    def text(self) -> str:
        """For the laboratory."""
        return self.internal or self.printed


def own_marks(certificate: "Certificate") -> Iterator[Mark]:
    result, run = certificate.record.result, certificate.record.run
    if result.simulated:
        text = "The instruments were simulated. Nothing real was measured."
        yield Mark("simulated", "SIMULATED", text)
    if missing := certificate.missing:
        text = f"This is not yet a certificate. Not given: {', '.join(missing)}."
        if certificate.issue.code:  # it lacks nothing, and gets its number when it is issued
            text = "This is not yet a certificate. It is a draft for a signatory to read."
        yield Mark("draft", "DRAFT", text)
    if run.state != "completed" and not certificate.runs:
        why = f" ({run.reason})" if run.reason else ""
        text = "The measurement was not completed. This is its last result."
        internal = f"The run is {run.state}{why}, not completed. This is its last result."
        yield Mark("incomplete", f"RUN {run.state.upper()}", text, internal)
    yield from _flagged(certificate)
    if certificate.doubts:
        text = "A check of the measuring system, made around that time, was outside its limits."
        yield Mark("check", OUT_OF_CONTROL, text, "\n".join(certificate.doubts))
    sources = [*certificate.runs, *certificate.earlier]
    if stale := [one for one in sources if one.newest_revision > one.result.revision]:
        yield Mark("outdated", OUTDATED_SOURCE, revised_since(one.run.run for one in stale))
    if result.revision:
        text = f"The stored readings were evaluated again on {result.time:%Y-%m-%d}. Reason:"
        reasons = (each.reason or "" for each in certificate.record.revisions or [result])
        yield Mark(
            "revision", f"REVISION {result.revision}", "\n".join([text, *dict.fromkeys(reasons)])
        )


def _flagged(certificate: "Certificate") -> Iterator[Mark]:
    own = certificate.record.result.warnings
    inherited = [
        (one.run.run, flag)
        for one in (*certificate.runs, *certificate.earlier)
        for flag in warnings_passed_on(one.result)
        if flag != "rests-on-flagged-result"
        # The runs of a calibration matter only where it says so, as they may be a whole rack's.
        and (one in certificate.earlier or "rests-on-flagged-result" in own)
    ]
    if own or inherited:
        shown = [one for one in own if one != "rests-on-flagged-result" or not inherited]
        printed = [*map(for_customer, shown)]
        printed += [f"In an underlying measurement: {for_customer(one)}" for _, one in inherited]
        internal = [*map(explained, own), *(f"Run {n}, {explained(one)}" for n, one in inherited)]
        yield Mark("flagged", "FLAGGED", "\n".join(dict.fromkeys(printed)), "\n".join(internal))
