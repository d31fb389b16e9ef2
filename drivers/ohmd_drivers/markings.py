"""Resistances as they are marked on an item, such as 4k7, 100R and Pt100."""

import re

# In the code of IEC 60062, the prefix stands in the place of the decimal point.
_LETTER_CODE = re.compile(r"([0-9]+)([RrkKMG])([0-9]+)(?: ?(?:[ΩΩ]|(?i:ohms?)))?")
# A capital K after a space or a small number is more likely an uncertainty in kelvin.
_PREFIX_ALONE = re.compile(r"([0-9]+(?:\.[0-9]+)?)(?: ?([RrkMG])|(K))")
_PREFIXES = {"R": "", "K": "k", "M": "M", "G": "G"}
_PLATINUM = re.compile(r"\s*pt[-\s]?([0-9]+(?:\.[0-9]+)?)\s*", re.I)
_UNCLEAR = {
    r"[0-9.]+ ?m[0-9]*": "may be milliohms or megohms",
    r"R[0-9]+": "may be a value below 1 ohm or the name of a resistor",
    _PLATINUM.pattern.replace("pt", "(?i:pt)"): "names a kind of sensor, and not a resistance",
}


def without_letter_code(text: str) -> str:
    """Return "4.7 kohm" for "4k7", and any other text as it is.

    Raise ValueError for a marking that could mean two things.
    """
    marking = " ".join(text.split())
    if found := _LETTER_CODE.fullmatch(marking):
        return f"{found[1]}.{found[3]} {_PREFIXES[found[2].upper()]}ohm"
    if (found := _PREFIX_ALONE.fullmatch(marking)) and (found[2] or float(found[1]) >= 1):
        return f"{found[1]} {_PREFIXES[(found[2] or found[3]).upper()]}ohm"
    for pattern, cause in _UNCLEAR.items():
        if re.fullmatch(pattern, marking):
            raise ValueError(
                f"{text!r:.60} {cause}; write the value with its unit, "
                'like "1 mohm", "100 ohm" or "1 Mohm"'
            )
    return text


def without_sensor_name(written: object) -> object:
    """Return "100 ohm" for "Pt100", and anything else as it is."""
    found = _PLATINUM.fullmatch(written) if isinstance(written, str) else None
    return f"{found[1]} ohm" if found else written
