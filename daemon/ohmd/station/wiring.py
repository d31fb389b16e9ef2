"""Checks that a station's entries make one possible and safe bench. No instrument is touched."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NoReturn

from ohmd.errors import InputError
from ohmd.metrology import MetrologyError
from ohmd.names import none_called
from ohmd.runs.channels import Catalog, Connection, UnsoundError
from ohmd.runs.declared_ranges import range_problems
from ohmd.runs.job import Job
from ohmd.runs.planning import MeterWiring, StepError, plan_steps, setup_for, task_on
from ohmd.runs.steps import Step
from ohmd.station.instruments import InstrumentEntry, build_instruments
from ohmd.station.problems import Problems
from ohmd_drivers.clock import SystemClock
from ohmd_drivers.errors import SettingError
from ohmd_drivers.links import Buses
from ohmd_drivers.readout_inputs import Readout
from ohmd_drivers.roles import RatioMeter, RatioSetup, Scanner, Thermometer
from ohmd_drivers.temperature_source import BathSettings

Connections = Mapping[str, Connection]


class Wiring:
    def __init__(self, problems: Problems, instruments: Mapping[str, InstrumentEntry]) -> None:
        clock = SystemClock()
        self._problems = problems
        self._drivers = build_instruments(instruments, clock, Buses(_no_visa, clock))
        self._meters = {n: one for n, one in self._drivers.items() if isinstance(one, RatioMeter)}
        self._baths = {
            name: one.settings
            for name, one in instruments.items()
            if isinstance(one.settings, BathSettings)
        }
        self._reported = set[str]()
        self._check_owners(instruments)

    def bridges(self) -> list[str]:
        found = []
        for name, meter in self._meters.items():
            with suppress(SettingError):
                if meter.plan(RatioSetup(1e-3, 1e-3, 100, 100, 100, reversal_time=12)).comparator:
                    found.append(name)
        return found

    def check(self, catalog: Catalog, jobs: Mapping[str, Job]) -> dict[str, MeterWiring]:
        """Reports unsafe or impossible wiring, and gives the wiring of each meter."""
        everything: dict[str, Connections] = {}
        for name, connection in catalog.channels.items():
            if not connection.unknown.takes_current:
                continue
            step = Step(name, name, connection.channel.current, readings=2, discard=0)
            try:
                plan_steps(self._meter_of(connection), catalog.channels, [step], MeterWiring())
                everything[f"channels.{name}"] = {name: connection}
            except StepError as error:
                self._report(f"channels.{name}", *error.reasons)
        of_jobs = {}
        for name, job in jobs.items():
            try:
                connections = everything[f"jobs.{name}"] = job.connections(catalog)
                # A bath with a mistake of its own is reported where it stands.
                points = filter(None, (step.set_point for step in job.steps(connections)))
                if not any(point.bath in catalog.unsound for point in points):
                    of_jobs[name] = connections
            except (InputError, MetrologyError) as error:
                self._problems.add(f"jobs.{name}", str(error))
            except UnsoundError:
                pass
        wirings = self._wirings(everything, catalog)
        checks = {
            name: next(iter(connections.values())).channel
            for name, connections in of_jobs.items()
            if jobs[name].check_standard
        }
        for name, connections in of_jobs.items():
            self._report(f"jobs.{name}", *self._problems_of_job(jobs[name], connections, wirings))
            self._report(f"jobs.{name}", *jobs[name].validate_statement(connections))
            self._report(f"jobs.{name}", *range_problems(jobs[name], connections))
            self._report(f"jobs.{name}", *jobs[name].validate_checks(connections, checks))
        return wirings

    def _problems_of_job(
        self, job: Job, connections: Connections, wirings: Mapping[str, MeterWiring]
    ) -> Iterator[str]:
        used = sorted({one.channel.instrument for one in connections.values()})
        if len(used) > 1:
            yield f"its channels are on {' and '.join(used)}; write one job an instrument"
            return
        meter = self._meters[used[0]]
        try:
            planned = job.plan(meter, connections, wirings[meter.name])
        except StepError as error:
            yield from error.reasons
            return
        instructions = {one.instruction for one in planned}
        # A step's own task changes no current, and brings no other artefact to the meter.
        rewirings = {
            own.instruction for own in planned if own.instruction != task_on(meter, own.step)
        }
        if not meter.switches_off and rewirings:
            hint = ". If its inputs have different standards, declare inputs.N.reference_input"
            yield (
                f"{meter.name} cannot switch its current off, so nothing on it may be changed, "
                f"but the operator would be asked to: {min(filter(None, rewirings))}"
                + (hint if isinstance(meter, Readout) else "")
            )
        if job.continuous and len(instructions) > 1:
            yield "its channels share terminals, so it needs a scanner"
        yield from job.validate_plan(connections, planned)

    def _wirings(
        self, everything: Mapping[str, Connections], catalog: Catalog
    ) -> dict[str, MeterWiring]:
        occupants: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        on_meter: dict[str, list[Connection]] = defaultdict(list)
        owners: dict[str, str] = {}
        for key, connection in ((k, one) for k in everything for one in everything[k].values()):
            if not connection.unknown.takes_current:
                continue
            channel, meter = connection.channel, self._meter_of(connection)
            terminals = meter.terminals(setup_for(connection, channel.current, channel.current))
            on_meter[meter.name].append(connection)
            if terminals[0] == terminals[1]:
                self._report(key, f"the unknown and the standard are both on {terminals[0]}")
            for terminal, name in zip(terminals, (channel.unknown, channel.standard), strict=True):
                occupants[meter.name][terminal].add(name)
                if owners.setdefault(name, meter.name) != meter.name:
                    both = " and ".join(sorted([owners[name], meter.name]))
                    self._report(key, f"{name} is wired to {both}, whose currents would add up")
            self._report(key, *self._helpers_problems(connection, catalog))
        self._check_racks(catalog, owners)
        for name, terminals_used in occupants.items():
            if catalog.meters[name].scanner and len(terminals_used) > 2:
                self._report(f"instruments.{name}", "its scanner feeds one pair of inputs only")
        for bath, declared in self._baths.items():
            for name in declared.holds:
                known = [*catalog.artefacts, *catalog.unsound]
                self._problems.known(f"instruments.{bath}.holds", name, "artefact", known)
        return {
            name: MeterWiring(
                {at for at, who in occupants[name].items() if len(who) > 1},
                on_meter[name],
                self._baths,
                catalog.artefacts,
            )
            for name in on_meter
        }

    def _helpers_problems(self, connection: Connection, catalog: Catalog) -> Iterator[str]:
        """What is wrong with a connection's thermometers and its scanner."""
        wanted: list[tuple[str, type]] = [(name, Thermometer) for name in connection.thermometers()]
        if scanner := connection.meter.scanner:
            wanted.append((scanner, Scanner))
        for name, role in wanted:
            valid = [n for n, one in self._drivers.items() if isinstance(one, role)]
            if name not in valid and name not in catalog.unsound:
                yield none_called(role.__name__.lower(), name, valid)
        if isinstance(driver := self._drivers.get(scanner or ""), Scanner):
            if not self._meter_of(connection).switches_off:
                yield f"{connection.channel.instrument} cannot switch its current off for a scanner"
            for name in (n for n, one in connection.pair.items() if one.scanner_channel is None):
                yield f"{name} needs a scanner_channel, as it is reached through {scanner}"
            unknown, standard = connection.unknown, connection.standard
            if unknown.scanner_channel is not None and standard.scanner_channel is not None:
                try:
                    driver.plan(unknown.scanner_channel, standard.scanner_channel)
                except SettingError as error:
                    yield str(error)

    def _check_racks(self, catalog: Catalog, owners: Mapping[str, str]) -> None:
        """Each scanner channel may hold one resistor only. Otherwise the current meant for one
        resistor would flow in another."""
        places: dict[tuple[str, int], str] = {}
        for name, meter in owners.items():
            scanner, channel = (
                catalog.meters[meter].scanner,
                catalog.artefacts[name].scanner_channel,
            )
            if scanner and channel and places.setdefault((scanner, channel), name) != name:
                text = f"{places[scanner, channel]} and {name} are both on its channel {channel}"
                self._report(f"instruments.{scanner}", text)

    def _check_owners(self, instruments: Mapping[str, InstrumentEntry]) -> None:
        """Two drivers on one instrument would undo each other's settings."""
        owners: dict[str, str] = {}
        for name, entry in instruments.items():
            scanner = entry.declared.scanner if entry.declared else None
            for thing in filter(None, [entry.resource, scanner, *entry.parts]):
                if owners.setdefault(thing, name) != name:
                    self._report(
                        f"instruments.{name}", f"{thing} already belongs to {owners[thing]}"
                    )

    def _meter_of(self, connection: Connection) -> RatioMeter:
        return self._meters[connection.channel.instrument]

    def _report(self, key: str, *reasons: str) -> None:
        """A job does not repeat what was said of its channel."""
        for reason in reasons:
            if reason not in self._reported:
                self._reported.add(reason)
                self._problems.add(key, reason)


def _no_visa() -> NoReturn:
    raise RuntimeError("checking a station opens no link")
