"""What the flags of this field mean."""

from ohmd.flags import Flag

FLAGS = {
    "bath-unstable": Flag(
        "The bath moved by more than its criterion while the thermometers were read."
    ),
    "class-undefined": Flag(
        "The tolerance class is not defined at this temperature, so there are no limits."
    ),
    "far-from-reference": Flag(
        "W is further from the reference function than a standard thermometer's can be. Was the "
        "cell on its plateau?",
        on_certificate="W is further from the reference function than a standard thermometer's "
        "can be.",
    ),
    "fit-unchecked": Flag(
        "No spare point shows whether the curve holds over the stretch that the result names, so "
        "U may be too small there. Add a point in that stretch.",
        on_certificate="No further point checks the curve over the stretch that is stated as "
        "unchecked. Its error between the points may be larger than U there.",
    ),
    "gauge-not-listed": Flag(
        "The three-wire method has no factor for this gauge. The limits are not adjusted."
    ),
    "inconsistent-certificate": Flag(
        "The coefficients do not reproduce their own calibration points. Do not use them until the "
        "cause is found."
    ),
    "leads-too-short": Flag(
        "The leads are shorter than the three-wire method allows. The limits are not adjusted."
    ),
    "leads-too-thick": Flag(
        "The three-wire method is for AWG 20 and thinner. The limits are not adjusted."
    ),
    "not-an-sprt": Flag(
        "The platinum is not shown to be pure enough for ITS-90: W must meet its limit at mercury "
        "or at gallium, and for use up to silver at that point too."
    ),
    "outside-range": Flag(
        "The temperature lies outside the thermometer's range. It is an extrapolation, whose error "
        "is not in U."
    ),
    "plateaus-disagree": Flag(
        "One plateau of a fixed point lies further from their mean than its U allows. The scatter "
        "is in the budget, but find its cause.",
        on_certificate="The plateaus of a fixed point disagree. U includes their scatter.",
    ),
    "redundant-point-off": Flag(
        "The coefficients miss a point that was not used to find them by more than the U of that "
        "residual. That point or another is wrong, and the table's U does not allow for it."
    ),
    "self-heating-unknown": Flag(
        "The sensor declares no self_heating, so this is its own temperature, which the current has"
        " raised.",
        on_certificate="The temperature is not corrected for the self-heating of the thermometer.",
    ),
    "span-mismatch": Flag(
        "The calibration points stop short of an end of the sub-range, or lie beyond it. The "
        "coefficients hold only where the points and the sub-range overlap."
    ),
    "standard-c": Flag(
        "The sensor has no C of its own, so that of IEC 60751 is used below 0 degC. Its error is "
        "not in U.",
        on_certificate="Below 0 °C the coefficient C of IEC 60751 is used. Its error is not in U.",
    ),
    "thermometer-drift-unknown": Flag(
        "The thermometer was calibrated on another day and declares no drift, so U holds none.",
        on_certificate="U does not include any drift of the thermometer that gave the temperature.",
    ),
    "thermometer-overdue": Flag("The thermometer's calibration is past its due date."),
    "tolerance-too-tight": Flag(
        "Except for CA elements, the three-wire method is for tolerances of 0.06 ohm or more. The "
        "limits are not adjusted."
    ),
    "unusual-coefficients": Flag(
        "The coefficients are unusual for platinum. A fit to a short range can give such, and so "
        "can a lost sign: check them against the certificate.",
        on_certificate="The coefficients are unusual for platinum.",
    ),
    "water-drift": Flag(
        "The resistance at the water point changed during the calibration by more than its U. The "
        "change is in the budgets."
    ),
    "water-drift-unknown": Flag(
        "The water point was not measured both before and after the hottest or coldest point, so "
        "a change of the thermometer would go unseen."
    ),
}

# Those of a calibration by comparison at a list of points.
CALIBRATION_FLAGS = {
    "at-measuring-current": Flag(
        "The thermometer declares no self_heating, so its values hold at the measuring current, "
        "in a stirred bath.",
        is_note=True,
    ),
    "check-point-off": Flag(
        "A check point lies further from the curve than its uncertainty explains. The budget's "
        "line for the fit includes it."
    ),
    "hysteresis-unknown": Flag(
        "No hysteresis is declared, and no point near the middle of the range was reached both "
        "from below and from above, so U has no line for it.",
        on_certificate="U does not include hysteresis.",
    ),
    "poor-fit": Flag(
        "A point lies further from the curve than its uncertainty explains. The budget's line for "
        "the fit includes it. Another kind of curve may fit better, and give a smaller U."
    ),
    "thermometer-failed": Flag(
        "A thermometer of this run gave no result. The details say why. The others are unaffected.",
        is_note=True,
    ),
}
