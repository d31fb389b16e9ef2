"""What each flag of a result means, for whoever shows it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ohmd import plugins
from ohmd.errors import InputError


@dataclass(frozen=True)
class Flag:
    meaning: str
    is_note: bool = False  # it is never a warning, as U allows for it or the value is free of it
    on_certificate: str = ""  # in place of a meaning that gives advice or names a key


# Those that any result may have. A procedure lists its own as its `flags`.
FLAGS = {
    "autocorrelated": Flag("Readings resemble their neighbours, so s/√n is too small."),
    "cell-overdue": Flag("The calibration of a fixed-point cell is past its due date."),
    "certificate-postdated": Flag(
        "It rests on a certificate or a water-point value that is dated after the measurement. "
        "Correct that date, and revise the result.",
        on_certificate="A reference's certificate is dated after the measurement.",
    ),
    "checks-too-recent": Flag(
        "The standard's own checks do not cover 10 days in six months of a whole year, so its "
        "drift was evaluated without them.",
        is_note=True,
    ),
    "clock-behind": Flag(
        "The computer's clock was behind the times in the store. So the date is in doubt, and with "
        "it each drift and due date. Set the clock, and measure again.",
        on_certificate="The date of the measurement is in doubt.",
    ),
    "correlated-dof": Flag(
        "An input with finite degrees of freedom is correlated, which the Welch–Satterthwaite "
        "formula does not cover. A cautious value is used.",
        is_note=True,
    ),
    "divided-by-k": Flag(
        "The file has expanded uncertainties. They were divided by the k that it states.",
        is_note=True,
    ),
    "doubtful-readings": Flag(
        "Some readings were doubtful. They are stored, and were left out and replaced.",
        is_note=True,
    ),
    "drift": Flag("The readings drift. The mean holds for this stretch of time only."),
    "drift-between-runs": Flag(
        "The value changes steadily from run to run. The mean holds for the middle of that time."
    ),
    "few-independent": Flag(
        "The readings wander so slowly that they amount to only a few independent ones, and u is "
        "itself very uncertain. Measure for longer.",
        on_certificate="The readings wander slowly, so the uncertainty is itself poorly known.",
    ),
    "few-readings": Flag("Under 10 readings cannot show autocorrelation, so u is s/√n."),
    "first-order-invalid": Flag(
        "Monte Carlo does not confirm the interval that first order gives. If this is a warning, it"
        " does not confirm value ± U either: quote its interval instead.",
        on_certificate="A Monte Carlo evaluation does not confirm the interval stated.",
    ),
    "infinite-variance": Flag(
        "An input has 2 degrees of freedom or fewer. The Monte Carlo interval holds, but its u (and"
        " with 1, its value) never settles.",
        is_note=True,
    ),
    "k-covers-less": Flag(
        "k is fixed, and with so few degrees of freedom it covers less than it usually does.",
        is_note=True,
    ),
    "meter-overdue": Flag("The calibration of the measuring instrument is past its due date."),
    "missing-readings": Flag(
        "Rows with no reading were left out. Across such a gap the readings are not evenly spaced, "
        "so no Allan deviation is given."
    ),
    "long-term-scatter-old": Flag(
        "The newest check behind the long-term scatter is over 90 days old, or older than the time "
        "that the checks span. Measure the check standard again.",
        on_certificate="The long-term scatter in U comes from checks that are not recent.",
    ),
    "long-term-scatter-unlike": Flag(
        "The check standard has five times or a fifth of this resistance, or five times its "
        "voltage, so the long-term scatter may be too small. Name a check that is like the item.",
        on_certificate="The long-term scatter in U comes from checks of a resistor that is unlike "
        "the item.",
    ),
    "mixed-channels": Flag(
        "The rows seem to belong to several channels, and are taken together. Choose one with "
        "--where."
    ),
    "no-long-term-scatter": Flag(
        "The check standard was measured on fewer than 10 days with this meter, so the budget "
        "lacks its long-term scatter.",
        on_certificate="U does not include the long-term scatter of the measuring system.",
    ),
    "outside-declared-range": Flag(
        "The resistance or the temperature lies outside every range of a declared term or of the "
        "CMC, so a neighbouring range was used. Declare a range that holds it.",
        on_certificate="The measurement lies outside the range for which part of the uncertainty "
        "was established.",
    ),
    "no-scatter": Flag(
        "The readings, or the residuals of a fit, do not scatter at all, so the type A uncertainty "
        "is 0. The resolution of the instrument must be in the budget.",
        on_certificate="The readings do not scatter at all, so the type A uncertainty is 0.",
    ),
    "noise-changed": Flag(
        "The noise differs clearly from that of this channel's earlier runs, so U is the larger of "
        "today's own and the pooled one. If the noise has risen, look for the cause.",
        is_note=True,
    ),
    "not-converged": Flag(
        "Monte Carlo reached its limit of trials before its figures or its verdict had settled."
    ),
    "out-of-control": Flag("This check of a check standard is outside the limits of its chart."),
    "outliers": Flag("Some readings lie far from their neighbours. They are in the mean."),
    "poor-fit": Flag("The points lie further from the fit than their uncertainties allow."),
    "raised-to-cmc": Flag(
        "U was raised to the laboratory's calibration and measurement capability (CMC). The budget "
        "gives a smaller one.",
        is_note=True,
    ),
    "reference-and-bath-disagree": Flag(
        "The reference thermometer is far from the bath's own display, or the difference has "
        "changed since earlier runs. Was the reference deep enough in the bath? If the display is "
        "the one that is off, declare the bath's display_offset.",
        on_certificate="The reference thermometer disagreed with the bath's own display, so the "
        "temperatures are in doubt.",
    ),
    "repeats-disagree": Flag(
        "The repeats lie much further apart than their readings and declared errors allow. See "
        "whether the item or its connection changed, and leave out a spoiled run.",
        on_certificate="The repeated measurements differ by much more than their uncertainties "
        "allow.",
    ),
    "rests-on-flagged-result": Flag(
        "An earlier result that this one builds on has warnings of its own."
    ),
    "simulated": Flag("The readings come from a simulated bench. Nothing was measured."),
    "slow-noise": Flag(
        "The readings wander more over long times than neighbours suggest. u allows for that, and "
        "may still be too small."
    ),
    "step": Flag("The level of the readings changes abruptly. The mean mixes both levels."),
    "target-missed": Flag(
        "U is above the job's target.",
        is_note=True,
    ),
    "unsettled": Flag(
        "The first readings had not settled. They are in the mean: discard more.",
        on_certificate="The first readings had not settled, and are in the mean.",
    ),
    "unused-readings": Flag("Rows that the export marks as flagged or as not used were left out."),
    "wild-readings": Flag(
        "A reading lay impossibly far from the rest, as when a digit is changed on the link. It is "
        "stored, and was left out and replaced.",
        on_certificate="A reading lay impossibly far from the rest, and was replaced.",
    ),
    "zero-sensitivity": Flag(
        "An uncertain input has sensitivity 0, and adds nothing to the budget. Monte Carlo shows "
        "whether it matters."
    ),
}


@cache
def flag_called(name: str) -> Flag:
    """One that no installed procedure knows has no meaning here, and counts as a warning."""
    if name in FLAGS:
        return FLAGS[name]
    for procedure in plugins.names(plugins.PROCEDURES):
        with suppress(InputError):  # it is reported where that procedure is asked for
            flag: Flag | None = plugins.labels_of(procedure).flags.get(name)
            if flag:
                return flag
    return Flag("")


def for_customer(name: str) -> str:
    flag = flag_called(name)
    return flag.on_certificate or flag.meaning or name


def explained(name: str) -> str:
    meaning = flag_called(name).meaning
    return f"{name}: {meaning}" if meaning else name
