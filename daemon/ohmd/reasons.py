"""The limit on a reason that a person gives, which is stored with what they did."""

LONGEST_REASON = 500
REASON_LENGTH = f"1 to {LONGEST_REASON} characters"  # for the message that refuses one


def fits_as_a_reason(text: str) -> bool:
    return 0 < len(text) <= LONGEST_REASON
