"""What the terminal, the page and the events say about a bath's way to its point."""

from ohmd.messages import BathStatus, BathVisit


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def phase(visit: BathVisit) -> str:
    """Return what the run is doing at this point, such as 'heating to 50 degC'."""
    target = visit.set_points[0][1]
    if visit.stable is not None:
        is_ramp = len(visit.set_points) > 1
        return f"measuring {'on a ramp from' if is_ramp else 'at'} {target:g} degC"
    if visit.arrived is not None:
        return f"settling at {target:g} degC"
    if not visit.trace:
        return f"going to {target:g} degC"
    return f"{'heating' if visit.trace[-1][1] < target else 'cooling'} to {target:g} degC"


def point_text(bath: BathStatus) -> str | None:
    if bath.visit is None:
        return None
    return f"point {bath.visit.number} of {bath.points}, {phase(bath.visit)}"


def visit_text(visit: BathVisit) -> str:
    """Say how a visit went, once it is over."""
    name, (began, target) = visit.bath or "the bath", visit.set_points[0]
    if visit.arrived is None:
        return f"{name} had not reached {target:g} degC"
    reached = f"{name} had reached {target:g} degC in {duration(visit.arrived - began)}"
    if visit.stable is None:
        return f"{reached}, and was not yet stable"
    return f"{reached}, and was stable {duration(visit.stable - visit.arrived)} later"
