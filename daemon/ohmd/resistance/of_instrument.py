"""The base of the procedures that test the meter, and in which no resistor's value counts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

from ohmd.errors import InputError
from ohmd.runs.artefact import Fact
from ohmd.runs.description import RunRecord
from ohmd.runs.method import Stage
from ohmd.runs.procedure import Procedure


class OfInstrument(Procedure):
    needs_traceability: ClassVar[bool] = False

    @classmethod
    def stages(
        cls, keys: Mapping[str, Any], channels: Sequence[str], job_of: Callable[[str], str]
    ) -> list[Stage]:
        raise InputError(
            f"{keys['procedure']} tests the meter and calibrates no item, so it cannot be a "
            "method. Write it as a job"
        )

    def subjects(self, record: RunRecord) -> dict[str, str]:
        snapshot = record.snapshot
        name = next(iter(snapshot.connections.values())).channel.instrument
        return {name: snapshot.identities.get(name, snapshot.instruments[name].driver)}

    def references(self, record: RunRecord) -> Iterator[Fact]:
        text = "Used to test the instrument, for which its value need not be known."
        for connection in record.snapshot.connections.values():
            yield from ((name, text) for name in connection.pair)

    def current_heading(self, name: str) -> str:
        return "Current"
