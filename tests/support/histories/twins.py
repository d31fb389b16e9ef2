"""Takes the labels out of what ohmd said, so that the answers to the two twins can be compared."""

import math

# The twins have the same readings, so only the order of a sum may differ.
_ROUNDING = 1e-6  # of U


def essence(note):
    """Return what must be the same in both twins, or None if the note has nothing of that kind."""
    said = note.said
    if note.kind == "prompts":
        return said
    if not note.is_settled:
        return None
    match note.kind:
        case "results" | "history":
            return list(map(_of_result, said))
        case "issued" | "final":
            return vars(said[0])
        case "recall":
            return [{key: row[key] for key in ("run", "order", "problem")} for row in said]
        case "chart":
            return [{key: line[key] for key in ("run", "state", "score")} for line in said]
    return None


def _of_result(line):
    # A rack's quantities have its channel's label before their names.
    quantities = [(quantity["value"], quantity["U"]) for quantity in line["quantities"].values()]
    previous = line.get("previous")
    return {
        "run": line.get("run"),
        "certificate": line.get("certificate"),
        "measured": line.get("measured"),
        "quantities": quantities,
        "flags": line["flags"],
        "check": (line.get("check") or {}).get("state"),
        "doubts": len(line.get("doubts", ())),
        "previous": previous and (previous["value"], previous["U"]),
        "En": line.get("en"),
    }


def differences(own, twin, where=""):
    """Describe each place at which two essences differ. A tuple is a value with its U."""
    if isinstance(own, dict) and isinstance(twin, dict):
        for key in own:
            yield from differences(own[key], twin.get(key), f"{where} {key}")
    elif isinstance(own, list) and isinstance(twin, list) and len(own) == len(twin):
        for index, pair in enumerate(zip(own, twin, strict=True)):
            yield from differences(*pair, f"{where} {index}")
    elif not _is_same(own, twin):
        yield f"{where.strip()} is {own!r:.400}, but {twin!r:.400} in the plain twin"


def _is_same(own, twin):
    if isinstance(own, tuple) and isinstance(twin, tuple):
        close = {"abs_tol": _ROUNDING * own[1], "rel_tol": 1e-14}
        return all(math.isclose(*pair, **close) for pair in zip(own, twin, strict=True))
    if isinstance(own, float) and isinstance(twin, float):
        return math.isclose(own, twin, abs_tol=_ROUNDING)
    return own == twin
