"""When a run gives up on a channel, and what it then says."""

from ohmd.errors import OhmdError
from ohmd.runs.channels import Connection
from ohmd.runs.steps import CHECK, Step
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import RatioReading

MOST_DOUBTFUL_IN_A_ROW = 5
MISUSED_TOLERANCE = (
    "Its tolerance says how far from nominal it can possibly be, and gives no verdict. "
    "If that is the customer's limit, write it as specification, and leave tolerance out"
)
_USUAL_TOLERANCE = 0.01


class ChannelError(OhmdError):
    """One channel gives no usable readings. The others may still be sound."""

    def __init__(self, channel: str, text: str) -> None:
        super().__init__(text)
        self.channel = channel


def giving_up(
    step: Step, connection: Connection, last: RatioReading, flags: list[str]
) -> Exception:
    what = "the check at low current failed" if step.name == CHECK else "too many doubtful readings"
    text = f"{what} on {step.channel}; the last reply, {last.raw[:80]!r}, is {' and '.join(flags)}"
    if "out-of-range" in flags and last.value is not None:
        lowest, highest = step.span or connection.unknown.span
        text += (
            f": it means {last.value * connection.standard.nominal:.9g} ohm, but "
            f"{connection.channel.unknown} lies between {lowest:.9g} and {highest:.9g} ohm"
        )
        unknown, ohms = connection.unknown, last.value * connection.standard.nominal
        if step.task:
            text += f". The operator was asked to {step.task}"
        elif unknown.has_history and abs(ohms / unknown.nominal - 1) < _USUAL_TOLERANCE:
            text += f". {MISUSED_TOLERANCE}"
    # A meter that has frozen may come back by itself, which a wrong resistor does not.
    if flags == ["stale"]:
        return InstrumentError(f"{connection.channel.instrument}: {text}")
    return ChannelError(step.channel, text)
