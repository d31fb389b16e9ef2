"""What the flags of this field mean."""

from ohmd.flags import Flag

FLAGS = {
    "contacts-unknown": Flag(
        "Each setting was dialled only once, and the box declares no uncertainty term, so U has "
        "no line for its contacts. Give it uncertainty.contacts, or use a method with repeats.",
        on_certificate="U does not include the repeatability of the contacts.",
    ),
    "correlated-residuals": Flag(
        "The residuals wander too slowly for the sweep's length. u may be too small."
    ),
    "cubic-insignificant": Flag(
        "The cubic is within its U of the one already applied, or of 0.",
        is_note=True,
    ),
    "directions-differ": Flag(
        "The two directions of the ring disagree. A resistor may be changing."
    ),
    "drift-extrapolated": Flag(
        "The day is further outside the standard's history than that history is long."
    ),
    "drift-scatter": Flag(
        "The certificates scatter more than their uncertainties allow. The scatter sets u.",
        is_note=True,
    ),
    "drift-unchecked": Flag(
        "The drift rests on two certificates, which cannot show whether it is steady. Declare a "
        "term for the standard's stability.",
        on_certificate="The drift of the standard is known from only two calibrations.",
    ),
    "drift-unknown": Flag(
        "The standard has one calibration and no drift term, so its drift is neither applied nor in"
        " the budget.",
        on_certificate="U does not include any drift of the standard since its calibration.",
    ),
    "lag-unknown": Flag("No lag was fitted: there are no times, or the data do not determine it."),
    "large-ratio-error": Flag(
        "The error is over 1e-5. Check the order of the ratios.",
        on_certificate="The ratio error is unusually large.",
    ),
    "methods-differ": Flag("En is above 1: the two verifications disagree."),
    "no-complement": Flag("No complement was measured, so an error of scale would not show."),
    "no-type-a": Flag("The ratios have no type A uncertainty, so U is too small."),
    "no-type-b": Flag("No type B term was given, so U covers only the scatter."),
    "not-swapped": Flag(
        "Both ratios are the same, and not 1. Were the resistors really exchanged?",
        on_certificate="Both ratios are the same, so the resistors may not have been exchanged.",
    ),
    "one-way": Flag("The sweep does not come back, so a thermal lag would go unseen."),
    "reference-outside": Flag("The reference temperature is outside the sweep."),
    "standard-heating-unknown": Flag(
        "The standard declares no per_watt. Its own self-heating, if it has any, is missing from "
        "the unknown's self_heating.",
        on_certificate="The self-heating is not corrected for any self-heating of the standard.",
    ),
    "standard-overdue": Flag("The standard's calibration is past its due date."),
    "steps-disagree": Flag("The first and third steps differ by more than their 99 % interval."),
    "up-down-differ": Flag(
        "The way up and the way down disagree, from thermal lag, hysteresis or drift."
    ),
}
