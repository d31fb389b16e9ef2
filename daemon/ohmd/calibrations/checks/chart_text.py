"""What the terminal and the page say about a control chart."""

from collections.abc import Iterator

from ohmd.calibrations.checks.bad_spells import Spell
from ohmd.calibrations.checks.check_standards import Chart
from ohmd.notation import counted


def followed(chart: Chart) -> str | None:
    """Say what the centre has learnt from the checks. Return None if the limits are stated."""
    point = chart.last.point
    if point.moved is None:
        return None
    moved = f"{point.moved * 1e6:+z.2g} ppm since the baseline"
    if point.drift is None:
        return f"Beyond the stated drift, the centre has followed the checks by {moved}."
    return (
        f"The centre has followed the checks by {moved}. "
        f"It now drifts by {point.drift * 1e6:+z.2g} ppm in a year."
    )


def findings(chart: Chart, since_run: int) -> Iterator[str]:
    """Describe the bad spells that had not ended before that run, and a centre that creeps."""
    spells = list(chart.spells())
    shown = [spell for spell in spells if not spell.restored or spell.restored.run >= since_run]
    if earlier := len(spells) - len(shown):
        yield (
            f"The checks before these had {counted(earlier, 'bad spell')}. "
            f"To see all: ohmd chart {chart.last.job} --last {len(chart.checks)}"
        )
    yield from map(_spell_text, shown)
    if creep := chart.creep():
        yield creep.text


def _spell_text(spell: Spell) -> str:
    sentences = [spell.text, f"Its checks were off by up to {spell.shift * 1e6:+.2g} ppm."]
    if spell.restored:
        sentences.append(f"It ended with run {spell.restored.run}.")
    sentences += [
        f"It was closed on {closure.time:%Y-%m-%d}, with the reason “{closure.reason}”."
        for closure in spell.closures
    ]
    if not spell.is_closed:
        which = "A result of that time"
        if spell.closures:
            which = "A result that has a later check next to it"
        sentences.append(f"{which} is marked if the shift is more than half of its U.")
    return " ".join(sentences)
