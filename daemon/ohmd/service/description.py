"""The part of a station file that subscribers are told."""

from contextlib import suppress

from ohmd.errors import InputError
from ohmd.messages import (
    ChannelDescription,
    Description,
    ItemKey,
    JobDescription,
    MethodDescription,
)
from ohmd.metrology import MetrologyError
from ohmd.register.identity import Identity
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure
from ohmd.station.methods import Method
from ohmd.station.model import Station
from ohmd.store.journal import Stamp

_NOT_ASKED = ("kind", "scanner_channel", *Identity._fields)


def describe(station: Station, stamp: Stamp) -> Description:
    return Description(
        **stamp,
        channels={name: describe_channel(one) for name, one in station.named_connections()},
        standards={
            name: certified
            for name, one in station.artefacts.items()
            if (certified := one.certified_values()) is not None
        },
        jobs={name: _job(station, name, job) for name, job in station.jobs.items()},
        methods={name: _method(station, one) for name, one in station.methods.items()},
        positions=dict.fromkeys(station.positions)
        | {
            item.position: item.serial
            for item in station.items.values()
            if item.position in station.positions
        },
    )


def describe_channel(connection: Connection) -> ChannelDescription:
    channel, unknown = connection.channel, connection.unknown
    return ChannelDescription(
        instrument=channel.instrument,
        unknown=channel.unknown,
        standard=channel.standard,
        kind=unknown.kind,
        unknown_nominal=unknown.nominal,
        standard_nominal=connection.standard.nominal,
        has_history=unknown.has_history,
        scale=unknown.scale,
    )


def _job(station: Station, name: str, job: Procedure) -> JobDescription:
    connections, batch = station.connections_of(job), station.batch_of(name)
    currents: dict[str, float] = {}
    with suppress(InputError, MetrologyError):  # its run would fail before any current flows
        for step in job.steps(connections):
            unknown = connections[step.channel].channel.unknown
            currents[unknown] = max(step.current, currents.get(unknown, 0.0))
    return JobDescription(currents=currents, order=batch.order if batch else None)


def _method(station: Station, method: Method) -> MethodDescription:
    own, fields = method.settings, method.item_class.model_fields
    required = [key for key, field in fields.items() if field.is_required()]
    labels = dict(method.item_class.order_keys)
    labels |= {key: (key, "") for key in required if key not in labels}
    keys = [
        ItemKey(key=key, label=label, hint=hint, required=key in required and key not in own.item)
        for key, (label, hint) in labels.items()
        if key in fields
    ]
    return MethodDescription(
        procedure=method.keys["procedure"],
        kind=fields["kind"].default,
        standard=own.standard,
        nominal=own.nominal,
        current=own.current,
        repeats=own.repeats,
        positions=[n for n, one in station.positions.items() if method.fits(one, station.catalog)],
        keys=keys,
        other_keys=[key for key in fields if key not in (*labels, *_NOT_ASKED)],
    )
