"""Judges the notes of a history by the hidden truth. It uses nothing of ohmd.

1. Renaming any label changes no value, mark, prompt or history.
2. A recall with unchanged data changes nothing, and a revision gives what the corrected data
   would have given on the day of the run. The plain twin had those data from the start.
3. Of the unmarked certificates, 93 % hold the truth, and none rests on a spell that a check saw.
4. The safety witness sees no item over its limit.

Each certificate must also be right about its item, its references and its dates.
"""

from collections import Counter
from dataclasses import dataclass, field

from ohmd_sim.physics.platinum import sprt_ratio
from support.histories.files import BASELINE, SPRT_A, SPRT_B
from support.histories.twins import differences, essence

LEAST_COVERAGE = 0.93
_INDIUM = 156.5985  # °C
# A spell matters above half of a result's U. A check measures it with noise of its own.
_MATTERS, _NOISE_OF_A_CHECK = 0.5, 4


@dataclass
class Verdict:
    notes: list
    faults: list[str] = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def judge(notes, plain_notes):
    verdict = Verdict(notes)
    for note in (*notes, *plain_notes):
        if note.kind == "refused":
            verdict.faults.append(f"refused: {note.day}, in the {note.about} twin: {note.said}")
    for note in notes:
        for rule, text in _RULES.get(note.kind, lambda *_: ())(note, verdict.counts):
            verdict.faults.append(f"{rule}: {note.day}, {note.kind} {note.about}: {text}")
    for note, twin in zip(_answers(notes), _answers(plain_notes), strict=False):
        verdict.counts["answers compared"] += essence(note) is not None
        if text := next(differences(essence(note), essence(twin)), None):
            verdict.faults.append(f"twins: {note.day}, {note.kind} {note.about}: {text}")
    return verdict


def coverage(counts):
    return counts["unmarked certificates that hold the truth"] / counts["unmarked certificates"]


def _answers(notes):
    return [note for note in notes if note.kind not in ("corrected", "refused")]


def _event(note, counts):
    counts[f"event {note.about}"] += 1
    return ()


def _safety(note, counts):
    counts["prompts to take care"] += sum("TAKE CARE" in prompt for prompt in note.said)
    return [("safety", text) for text in note.truth[:1]]


def _results(note, _):
    if any(("clock-behind" in result["flags"]) != note.truth for result in note.said):
        yield "dates", f"it has {note.said[-1]['flags']}, and the clock is behind: {note.truth}"


def _recall(note, counts):
    has_new_data = note.truth
    counts[f"results recalled with {'new' if has_new_data else 'unchanged'} data"] += len(note.said)
    for row in note.said:
        if row["problem"]:
            yield "recall", f"run {row['run']} cannot be revised: {row['problem']}"
        elif not has_new_data and (row["new"], row["new_U"]) != (row["old"], row["old_U"]):
            yield "recall", f"unchanged data moved run {row['run']} by {row['shift']:.2g} U"


def _correction(note, _):
    if not note.said.warns_of_new_data:
        yield "warning", f"nothing warns that the data of {note.truth} have been corrected"


def _due(note, _):
    if note.is_settled and note.said != note.truth:
        yield "dates", f"it lists {note.said}, and not {note.truth}"


def _history(note, _):
    listed = [line["order"] for line in note.said if "order" in line]
    if note.truth and listed != note.truth:
        yield "identity", f"it lists {listed}, and the item came in {note.truth}"


def _certificate(note, counts):
    (paper, result), records = note.said, note.truth
    item, made = records.orders[note.about]
    items = records.imported | {number: its for number, (its, _) in records.orders.items()}
    if paper.previous and items.get(paper.previous) != item:
        yield "identity", f"its previous value is that of another item, in {paper.previous}"
    yield from _dates(paper, result, made, is_settled=note.is_settled)
    seen = [link.spell for link in made.chain if link.spell in records.seen]
    headline = result["quantities"][result["headline"]]
    least = max((abs(spell.shift) - _NOISE_OF_A_CHECK * spell.scatter for spell in seen), default=0)
    matters = least * headline["value"] > _MATTERS * headline["U"]
    if matters and not paper.marks:
        yield "spell", f"it is unmarked, with U = {headline['U']:.2g} ohm, and rests on {seen}"
    if note.kind == "final":
        counts["certificates"] += 1
        counts["certificates on a spell that was seen and matters"] += matters
        counts["certificates with a previous value"] += bool(paper.previous)
        if not paper.marks:
            value, U, truth = _stated_and_true(item, result)
            counts["unmarked certificates"] += 1
            counts["unmarked certificates that hold the truth"] += abs(value - truth) <= U


def _dates(paper, result, made, *, is_settled):
    warnings = result["warnings"]
    if not is_settled:
        has_fallen_back = made.may_fall_back and not made.postdated & paper.cited
        if made.postdated and not (paper.marks or has_fallen_back):
            yield "dates", "it is unmarked, though a certificate is dated in the future"
        return
    is_overdue = any(link.is_overdue for link in made.chain)
    if not is_overdue and any(flag.endswith("-overdue") for flag in warnings):
        yield "dates", f"it has {warnings}, though nothing was overdue"
    if is_overdue and not paper.marks:
        yield "dates", "it is unmarked, though it rests on something that was overdue"
    if "certificate-postdated" in warnings:
        yield "dates", "it is flagged as postdated, though every date is right now"
    in_force = {number for link in made.chain for number in link.certificates}
    if paper.cited != in_force:
        yield "dates", f"it cites {sorted(paper.cited)}, and {sorted(in_force)} were in force"
    budget = result["quantities"][result["headline"]]["budget"]
    if made.check_days < BASELINE and any("long-term" in line["name"] for line in budget):
        yield "dates", f"it takes its long-term scatter from {made.check_days} days of checks"


def _stated_and_true(item, result):
    name, truth = {
        "resistor": ("resistance", item.value),
        "probe": ("r0", item.value),
        "sprt": ("W(In)", sprt_ratio(_INDIUM, SPRT_A, SPRT_B)),
    }[item.kind]
    return result["quantities"][name]["value"], result["quantities"][name]["U"], truth


_RULES = {
    "event": _event,
    "prompts": _safety,
    "results": _results,
    "recall": _recall,
    "corrected": _correction,
    "due": _due,
    "history": _history,
    "issued": _certificate,
    "final": _certificate,
}
