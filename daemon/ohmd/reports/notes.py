"""What the laboratory is told before it signs, beside the marks. No customer reads it."""

from collections.abc import Iterator, Sequence

from ohmd.reports.certificate import Certificate
from ohmd.reports.provenance import IMMERSION


def notes_of(parts: Sequence[Certificate]) -> list[str]:
    return list(dict.fromkeys(note for part in parts for note in _notes(part)))


def _notes(part: Certificate) -> Iterator[str]:
    names = (name for record in part.all_records for name in record.snapshot.uncommissioned)
    for name in dict.fromkeys(names):
        yield (
            f"The instrument {name} had not been commissioned when it was used. "
            f"Try its commands with 'ohmd commission {name}'."
        )
    unstated = [
        f"the serial of {entry.name}"
        for entry in part.equipment.references
        if entry.is_standard and entry.thing and not entry.thing.serial
    ]
    if not part.documents:
        unstated.append("the method's document")
    kinds = {condition.ref_type for condition in part.conditions(part.equipment.in_words)}
    is_in_cells = any(record.snapshot.job.things() for record in part.measurements)
    if part.curve and not is_in_cells and IMMERSION not in kinds:
        unstated.append("the item's immersion_depth")
    if unstated:
        yield f"These keys were not given, so the certificate lacks them: {', '.join(unstated)}."
