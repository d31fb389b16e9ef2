"""The digital filter that most instruments offer on their front panel."""


def moving_mean(latest: list[float], reading: float, length: int) -> float:
    """Add the reading to `latest`, keep the last `length` of them, and return their mean."""
    latest[:] = [*latest, reading][-length:]
    return sum(latest) / len(latest)
