"""Turns an instrument's reply to the identity query into the words of a certificate."""

import re
from dataclasses import dataclass

from ohmd.register.identity import Identity

# Stored identities have this remark for the laboratory, where an instrument cannot name itself.
_AS_DECLARED = re.compile(r" \([^()]*as declared[^()]*\)")
_HART = re.compile(r"ver\.\s*([^,]+),\s*(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Nameplate:
    identity: Identity
    firmware: str = ""

    def __str__(self) -> str:
        firmware = self.firmware and f"firmware {self.firmware}"
        return ", ".join(filter(None, [self.identity.plate, firmware]))


def nameplates(reply: str, driver: str = "", declared: Identity | None = None) -> list[Nameplate]:
    """Return one for each box of the instrument. `declared` adds what a lone box does not say."""
    plates = [_read(part.strip(), driver) for part in _AS_DECLARED.sub("", reply).split(" + ")]
    if not (declared and declared.plate):
        return plates
    own = plates[0].identity
    if plates[1:] or (own.serial and declared.serial not in ("", own.serial)):
        return [Nameplate(declared), *plates]  # neither serial may hide the other
    kind = own if declared.model.casefold() in own.model.casefold() else declared
    maker = declared.manufacturer or own.manufacturer
    if kind.model.casefold().startswith(maker.casefold()):
        maker = ""
    return [
        Nameplate(Identity(own.serial or declared.serial, maker, kind.model), plates[0].firmware)
    ]


def _read(reply: str, driver: str) -> Nameplate:
    kind = driver.replace("-", " ").capitalize()
    if match := _HART.fullmatch(reply):
        maker = "Hart" if kind.startswith("Hart") else kind
        return Nameplate(Identity("", maker, match[1].strip()), match[2])
    fields = [field.strip() for field in reply.split(",", 3)]
    if len(fields) < 3:  # It is no reply after IEEE 488.2, and may be no more than a version.
        text = ", ".join(fields)
        is_named = text[:1].isalpha() and not re.match(r"(?i)v(er\w*)?\W*\d", text)
        if is_named or not kind:
            return Nameplate(Identity(model=text[:1].upper() + text[1:]))
        return Nameplate(Identity(model=kind), text)
    # The standard has a 0 for a serial or a firmware that is not available.
    serial, firmware = (field * bool(field.strip("0")) for field in [*fields, ""][2:4])
    maker = re.sub(r"\b[A-Z]{4,}\b|\bINC\b", lambda word: word[0].capitalize(), fields[0])
    return Nameplate(Identity(serial, maker, re.sub(r"(?i)^model\s+", "", fields[1])), firmware)
