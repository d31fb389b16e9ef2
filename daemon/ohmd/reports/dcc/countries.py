"""The laboratory's country as a DCC must state it, which is by a code of ISO 3166-1."""

from ohmd.errors import InputError

_CODES = """
AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT
BV BW BY BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH
ER ES ET FI FJ FK FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT
HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS
LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV MW MX MY MZ NA NC NE NF NG NI
NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS RU RW SA SB SC SD SE SG
SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG
UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW
"""
_KOSOVO = "XK"  # It is in common use, although ISO has not assigned it.
_ALSO_WRITTEN = {"UK": "GB", "EL": "GR"}
# PTB's rules allow no code for "none". That of Antarctica cannot be mistaken for a laboratory's.
STAND_IN = "AQ"


def country_code(written: str | None) -> str | None:
    """Return None if no country was given, or ZZ as in the simulated station."""
    if written is None or written == "ZZ":
        return None
    code = _ALSO_WRITTEN.get(written, written)
    if code not in (*_CODES.split(), _KOSOVO):
        raise InputError(
            f"laboratory.country is {written}, which is no code of ISO 3166-1. "
            "A DCC needs one, such as DE or GB"
        )
    return code
