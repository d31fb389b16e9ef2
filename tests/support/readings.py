"""Readings with any content that a message allows."""

from datetime import UTC, datetime

from hypothesis import strategies as st

from ohmd.messages import Reading

READING = Reading(
    **{"station": "s", "time": datetime(2026, 1, 1, tzinfo=UTC), "simulated": True, "seq": 0},
    **{"run": 1, "job": "j", "number": 1, "channel": "c", "step": "readings", "unit": "1"},
    **{"value": 1.000001878365, "elapsed": 12.0, "current": 1e-3, "flags": [], "raw": "1.0"},
)
# The pieces are those that could be taken for a key of the JSON, or for a format of printf.
_PIECES = ["%s", "%", '"', "\\", ',"time":"', ',"value":', '","samples":[', "]}", "Ω", "\0", "\n"]
_TEXT = st.lists(st.sampled_from(_PIECES) | st.text(max_size=2), max_size=3).map("".join)
_NUMBER = st.floats(allow_nan=False, allow_infinity=False)
_SAMPLE = st.fixed_dictionaries(
    {
        "resistor": _TEXT,
        "polarity": st.sampled_from([1, -1]),
        "voltage": st.none() | _NUMBER,
        "elapsed": _NUMBER,
    }
)
ANY_READING = st.fixed_dictionaries(
    {
        "time": st.datetimes(datetime(1900, 1, 1), timezones=st.just(UTC)),  # noqa: DTZ001
        "value": st.none() | _NUMBER,
        "elapsed": _NUMBER,
        "number": st.integers(0, 2**40),
        "raw": _TEXT,
    },
    optional={
        "run": st.integers(1, 3),
        "step": _TEXT,
        "channel": _TEXT,
        "kind": st.just("temperature"),
        "current": _NUMBER,
        "flags": st.lists(_TEXT, max_size=2),
        "samples": st.lists(_SAMPLE, max_size=2),
    },
).map(lambda own: Reading.model_validate(READING.model_dump() | own))
