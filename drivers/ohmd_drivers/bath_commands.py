"""The only commands that a bath is ever sent, whoever wrote its table.

A list of forbidden commands could not be complete: Hart's baths take abbreviations and ignore
spaces, and every maker names its calibration and its cut-out differently.
"""

import re

# With fewer decimals, a set point could be rounded to beyond a limit.
_SET_POINT = r"\{set_point(:\+?\.[2-6]f)?\}"
_SETS_THE_SET_POINT = re.compile(
    rf"(s=|setpoint=|OUT_SP_00[ _]|:?(SOUR(CE)?:)?(SPO(INT)?|SETP(OINT)?) ){_SET_POINT}", re.I
)
_QUERIES = (
    r"[*:]?[A-Z][A-Z0-9:]*\?( [0-9A-Z]{1,4})?",  # SCPI
    r"[stuvc]|hl|ll|sc|sr|sa|po|pc|\*ver",  # Hart
    r"IN_(PV|SP|MODE|PAR)_[0-9]{2}|VERSION|STATUS|STAT|TYPE|RMP_IN_05",  # Julabo and Lauda
)
_HARMLESS_SETTINGS = (
    r"u=c|du=h|sa=0|lf=(on|off?)|v=0|pc=s|sc=(on|off?)|sr=[0-9.]+",
    r"OUT_MODE_05 1|OUT_MODE_01 0|START|RMP_STOP",
    r"\*CLS|:?(UNIT:TEMP C|OUTP(UT)?(:STATE?)? (1|ON)|SOUR(CE)?:RATE [0-9.]+|SYST(EM)?:REM(OTE)?)",
)
_QUERY = re.compile("|".join(_QUERIES), re.I)
_STOP = re.compile(r"OUT_MODE_05 0|STOP|:?OUTP(UT)?(:STATE?)? (0|OFF)", re.I)
_HARMLESS = re.compile("|".join(_HARMLESS_SETTINGS), re.I)


def sets_the_set_point(template: str) -> bool:
    return bool(_SETS_THE_SET_POINT.fullmatch(template))


def is_query(template: str) -> bool:
    return bool(_QUERY.fullmatch(template))


def check_command(step: str, template: str) -> None:
    """Raises ValueError for anything that is not known to be harmless in that step."""
    if sets_the_set_point(template):
        if step != "set":
            raise ValueError(f"{template!r} sets the set point, which only the step `set` may do")
    elif _STOP.fullmatch(template):
        if step != "stop":
            raise ValueError(f"{template!r} stops the bath, which only the step `stop` may do")
    elif step == "stop":
        raise ValueError(f"{template!r} is not among the commands that are known to stop a bath")
    elif _HARMLESS.fullmatch(template):
        if step not in ("greeting", "setup", "panel", "set", "select", "start"):
            raise ValueError(f"{template!r} changes a setting, and this step may only ask")
    elif not is_query(template):
        raise ValueError(
            f"{template!r} is not among the commands that are known to leave a bath's calibration, "
            "cut-out and limits alone, so ohmd will not send it. A set point is written like "
            "'s={set_point:.2f}', 'OUT_SP_00 {set_point:.2f}' or 'SOUR:SPO {set_point:.2f}'"
        )
