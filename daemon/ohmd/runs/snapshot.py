"""All that a run's result depends on, besides its readings. It is stored when the run starts."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, SerializeAsAny

from ohmd.messages import Reading
from ohmd.register.thing import Thing
from ohmd.results import Result
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure, procedure_called
from ohmd.runs.settings import RunSettings


def _as_its_procedure(job: Any) -> Any:
    return procedure_called(job["procedure"]).model_validate(job) if isinstance(job, dict) else job


def things_in(job: Procedure, connections: Mapping[str, Connection]) -> dict[str, Thing]:
    """Return all that the job measures and measures with, by name."""
    things: dict[str, Thing] = {}
    for connection in connections.values():
        things |= {connection.channel.instrument: connection.meter, **connection.pair}
    return things | {name: cell for name, cell in job.things().items() if name not in things}


class Snapshot(RunSettings):
    software: str
    identities: dict[str, str]
    # These instruments had not passed `ohmd commission`. Older snapshots do not say.
    uncommissioned: list[str] = Field(default_factory=list, exclude_if=lambda names: not names)
    job: Annotated[SerializeAsAny[Procedure], BeforeValidator(_as_its_procedure)]

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls.model_validate(json.loads(text))

    def evaluate(self, readings: Sequence[Reading]) -> Result:
        return self.job.evaluate(self, readings)

    def published(self, result: Result) -> dict[str, Any]:
        """The fields of a result's message that follow from the result and this snapshot."""
        things = things_in(self.job, self.connections)
        channels = [one.channel for one in self.connections.values()]
        earlier = sorted(self.sources.values(), key=lambda one: one.run)
        chain = [link for one in earlier for link in (*one.chain, one.summary)]
        return {name: value for name, value in result if name != "schema_version"} | {
            "software": self.software,
            "instruments": self.identities,
            "calibration": {name: thing.declared() for name, thing in things.items()},
            "unknowns": list(dict.fromkeys(one.unknown for one in channels)),
            "standards": list(dict.fromkeys(one.standard for one in channels)),
            "chain": list(dict.fromkeys(chain)),
            "rests_on": {
                run: revision
                for one in earlier
                for run, revision in (one.rests_on | {one.run: one.revision}).items()
            },
        }
