"""Reads a station file's tables. Each entry is checked by itself, so all errors show at once."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ohmd import plugins
from ohmd.errors import InputError
from ohmd.metrology import MetrologyError
from ohmd.names import check_name
from ohmd.runs.artefact import Artefact, sections
from ohmd.runs.channels import Catalog, Channel, UnsoundError
from ohmd.runs.job import Job
from ohmd.runs.meters import Meter
from ohmd.runs.procedure import Procedure, procedure_called
from ohmd.station.approval import ApprovalRules
from ohmd.station.certificate_details import StationDetails
from ohmd.station.certificate_files import CertificateFiles
from ohmd.station.header import parse_header
from ohmd.station.identities import check_identities
from ohmd.station.instruments import (
    InstrumentEntry,
    Plate,
    all_parts,
    with_model_as_listed,
    with_table_read,
)
from ohmd.station.methods import parse_method, parse_position
from ohmd.station.model import Station
from ohmd.station.position_wiring import Places, PositionWiring
from ohmd.station.problems import Problems, ProblemsError
from ohmd.station.shorthand import Shorthand
from ohmd.station.simulation_table import Simulation
from ohmd.station.wiring import Wiring
from ohmd_drivers.registry import driver_names, load_driver
from ohmd_drivers.roles import RatioMeter


def parse_station(document: Mapping[str, Any], path: Path) -> Station:
    files, problems = CertificateFiles(document, path), Problems(str(path))
    shorthand = Shorthand(files.document, problems)
    try:
        return _parse(shorthand.document, path, files, problems)
    except ProblemsError as error:
        raise ProblemsError(str(path), shorthand.as_typed(error.found)) from None


def _parse(
    document: Mapping[str, Any], path: Path, files: CertificateFiles, problems: Problems
) -> Station:
    reader = _Reader(document, path, problems)
    header = parse_header(document, path, problems)
    instruments = reader.instruments()
    catalog = reader.catalog(instruments, Wiring(problems, instruments).bridges())
    files.check_conditions(catalog.artefacts, problems)
    places = reader.places(catalog)
    wiring = PositionWiring(problems, instruments, places)
    jobs = reader.jobs()
    simulation = reader.simulation(instruments)
    wirings = wiring.check(catalog, jobs)
    wiring.check_methods(catalog)
    reader.check_sources(catalog, jobs)
    problems.validate(StationDetails, document.get("certificates", {}), "certificates")
    problems.validate(ApprovalRules, document.get("approval", {}), "approval")
    problems.raise_if_any()
    assert header
    station = Station(
        **vars(header),
        document=document,
        instruments=instruments,
        catalog=catalog,
        wirings=wirings,
        jobs=jobs,
        simulation=simulation,
        positions=places.positions,
        methods=places.methods,
    )
    check_identities(station, problems)
    problems.raise_if_any()
    return station


def salvage_instruments(document: Mapping[str, Any], path: Path) -> tuple[Station, list[str]]:
    """As much as is needed to switch the currents off, and the instruments that it lacks."""
    reader = _Reader(document, path, Problems(""), strict=False)
    instruments = {
        name: entry
        for name, entry in reader.instruments().items()
        if "simulation" in document or not entry.plays_trace
    }
    keys = {key: document[key] for key in ("data", "visa_backend") if key in document}
    header = parse_header({"name": "any"} | keys, path, Problems("")) or parse_header(
        {"name": "any"}, path, Problems("")
    )
    assert header
    simulation = Simulation() if "simulation" in document else None
    if simulation:
        simulation = reader.simulation(instruments) or simulation
    station = Station(
        **vars(header),
        document=document,
        instruments=instruments,
        catalog=Catalog({}, (), {}, ()),
        wirings={},
        jobs={},
        simulation=simulation,
    )
    return station, [name for name in reader.names("instruments") if name not in instruments]


class _Reader:
    """Each method gives the entries that are sound, and notes what is wrong with the others."""

    def __init__(
        self, document: Mapping[str, Any], path: Path, problems: Problems, *, strict: bool = True
    ) -> None:
        self._strict = strict
        self.problems = problems
        self._document = document
        self._folder = path.parent

    def instruments(self) -> dict[str, InstrumentEntry]:
        entries = {
            name: entry
            for name, key, table in self._entries("instruments")
            if (entry := self._instrument(key, table))
        }
        return {name: one for name, one in entries.items() if self._has_parts(name, one, entries)}

    def artefacts(self) -> dict[str, Artefact]:
        artefacts = {}
        taken = dict.fromkeys(self.names("instruments"), "instruments")
        for section, model in sections().items():
            for name, key, table in self._entries(section):
                if taken.setdefault(name, section) != section:
                    self.problems.add(key, f"the name is already taken in [{taken[name]}]")
                elif artefact := self.problems.validate(model, table, key):
                    artefacts[name] = artefact
        return artefacts

    def catalog(self, instruments: Mapping[str, InstrumentEntry], bridges: list[str]) -> Catalog:
        artefacts = self.artefacts()
        meters = {name: one.declared for name, one in instruments.items() if one.declared}
        unsound = {*self.names("instruments", *sections())} - {*instruments, *artefacts}
        as_standard = [name for name, model in sections().items() if model.can_be_standard]
        catalog = Catalog(meters, bridges, artefacts, unsound)
        for name, key, table in self._entries("channels"):
            channel = self.problems.validate(Channel, table, key)
            known = [
                self._refers(key, table, "instrument", "instrument", "instruments"),
                self._refers(key, table, "unknown", "resistor, sensor or standard", *sections()),
                self._refers(key, table, "standard", "standard", *as_standard),
            ]
            try:
                if channel and all(known):
                    catalog.channels[name] = catalog.connect(channel)
            except InputError as error:
                self.problems.add(key, str(error))
            except UnsoundError:
                pass
        return catalog

    def check_sources(self, catalog: Catalog, jobs: Mapping[str, Job]) -> None:
        for name, job in jobs.items():
            with suppress(InputError, MetrologyError, UnsoundError):  # reported with the wiring
                for dependency in job.dependencies(job.connections(catalog)):
                    source, key = dependency.source, f"jobs.{name}"
                    if not isinstance(source, str):
                        continue
                    if self.problems.known(key, source, "job", self.names("jobs")) and (
                        source in jobs and jobs[source].procedure not in dependency.procedures
                    ):
                        wanted = " or ".join(dependency.procedures)
                        self.problems.add(
                            key, f"for {dependency.about}, {source} must be a {wanted} job"
                        )

    def jobs(self) -> dict[str, Procedure]:
        jobs = {}
        for name, key, table in self._entries("jobs"):
            if procedure := self._choice(
                key, table, "procedure", plugins.names(plugins.PROCEDURES)
            ):
                for field in ("channel", "channels", "reference"):
                    self._refers(key, table, field, "channel", "channels")
                try:
                    model = procedure_called(procedure)
                except InputError as error:
                    self.problems.add(f"{key}.procedure", str(error))
                    continue
                if job := self.problems.validate(model, table, key):
                    jobs[name] = job
        return jobs

    def places(self, catalog: Catalog) -> Places:
        problems, procedures = self.problems, plugins.names(plugins.PROCEDURES)
        positions = {
            name: position
            for name, key, table in self._entries("positions")
            if (position := parse_position(table, key, catalog, problems))
        }
        methods = {
            name: method
            for name, key, table in self._entries("methods")
            if self._choice(key, table, "procedure", procedures)
            and self._refers(key, table, "reference", "channel", "channels")
            and (method := parse_method(table, key, catalog, problems))
        }
        # Without a position that has a mistake, a method might seem to have none.
        is_whole = len(positions) == len(self.names("positions"))
        is_whole &= not any(key.startswith("positions.") for key, _ in problems)
        return Places(positions, methods if is_whole else {})

    def simulation(self, instruments: Mapping[str, InstrumentEntry]) -> Simulation | None:
        if "simulation" not in self._document:
            return None
        simulation = self.problems.validate(Simulation, self._document["simulation"], "simulation")
        if simulation:
            for name, bath in simulation.baths.items():
                for one in bath.thermometers:
                    key = f"simulation.baths.{name}"
                    self.problems.known(key, one, "instrument", self.names("instruments"))
            for name, truth in simulation.resistors.items():
                key = f"simulation.resistors.{name}"
                if truth.bath:
                    self.problems.known(f"{key}.bath", truth.bath, "bath", simulation.baths)
                if "positions" not in self._document:  # or else it may be an item's serial
                    self.problems.known(key, name, "artefact", self.names(*sections()))
            parts = all_parts(instruments)
            meters = [name for name in self.names("instruments") if name not in parts]
            for name in simulation.instruments:
                self.problems.known(f"simulation.instruments.{name}", name, "ratio meter", meters)
        return simulation

    def _instrument(self, key: str, table: dict[str, Any]) -> InstrumentEntry | None:
        driver_name = self._choice(key, table, "driver", driver_names())
        if driver_name is None:
            return None
        try:
            driver = load_driver(driver_name)
        except Exception as error:  # another package's code
            self.problems.add(f"{key}.driver", f"{driver_name} cannot be loaded: {error!r}")
            return None
        try:
            table = with_model_as_listed(driver, with_table_read(driver, table, self._folder))
        except InputError as error:
            self.problems.add(f"{key}.table", str(error))
            return None
        own_keys = driver.settings_type.model_fields
        if not self._strict:
            table = {name: value for name, value in table.items() if name in own_keys}
        is_meter = self._strict and issubclass(driver, RatioMeter)
        meter_keys = [*Meter.model_fields, *Meter.lone_keys()] if is_meter else []
        # A driver may have a key of its own called model, which then serves for both.
        others = [name for name in meter_keys if name not in own_keys]
        notes = [name for name in Plate.model_fields if name not in (*own_keys, *others)]
        self.problems.validate(Plate, {name: table[name] for name in notes if name in table}, key)
        others += ["driver", *notes]
        settings = self.problems.validate(driver.settings_type, table, key, others)
        declared = None
        if is_meter:
            declaration = {name: table[name] for name in meter_keys if name in table}
            declared = self.problems.validate(Meter, declaration, key)
        if settings is None or (is_meter and declared is None):
            return None
        return InstrumentEntry(driver_name, driver, settings, declared)

    def _has_parts(
        self, name: str, entry: InstrumentEntry, entries: Mapping[str, InstrumentEntry]
    ) -> bool:
        sound = True
        for field, (part, role) in entry.settings.parts().items():
            key = f"instruments.{name}.{field}"
            self.problems.known(key, part, "instrument", self.names("instruments"))
            if part not in entries:
                sound = False
            elif not issubclass(entries[part].driver, role):
                self.problems.add(key, f"a {entries[part].driver_name} cannot be the {field}")
                sound = False
        return sound

    def _entries(self, section: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each entry's name, key and table."""
        entries = self._document.get(section, {})
        if not isinstance(entries, dict):
            self.problems.add(section, f"write each entry as a table, [{section}.NAME]")
            return
        for name, table in entries.items():
            key = f"{section}.{name}"
            try:
                check_name(name)
            except ValueError as error:
                self.problems.add(key, str(error))
            if isinstance(table, dict):
                yield name, key, table
            else:
                self.problems.add(key, f"belongs in a table with a name, [{section}.NAME]")

    def names(self, *sections: str) -> list[str]:
        """Those of unsound entries too: a reference to one is not a second error."""
        return [name for section in sections for name, _, _ in self._entries(section)]

    def _refers(
        self, key: str, table: dict[str, Any], field: str, what: str, *sections: str
    ) -> bool:
        value = table.get(field)
        names = [one for one in (value if isinstance(value, list) else [value]) if type(one) is str]
        valid = self.names(*sections)
        return all([self.problems.known(f"{key}.{field}", name, what, valid) for name in names])  # noqa: C419

    def _choice(self, key: str, table: dict[str, Any], field: str, valid: list[str]) -> str | None:
        if field not in table:
            self.problems.add(f"{key}.{field}", f"is missing; choose from {', '.join(valid)}")
            return None
        name = str(table[field])
        return name if self.problems.known(f"{key}.{field}", name, field, valid) else None
