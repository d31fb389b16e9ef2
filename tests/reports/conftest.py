"""Stores that the daemon wrote, and certificates read back by other people's libraries."""

import asyncio
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree
from pypdf import PdfReader

from ohmd import plugins
from ohmd.rehearsal.session import open_rehearsal
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import Details
from ohmd.revisions.revise import revise
from support import stations, workshop
from support.full_stations import FULL
from support.lab import unpublished
from support.own_copy import own_copy

HOSTILE = '=1+1 <script>&amp; #panic("x") $x$ *b* ]]> \\ @ref'
FEW = {"readings": 10, "discard": 0, "type_a": "independent"}
ON_SPRT = FEW | {"procedure": "fixed-point", "channel": "sprt", "cell": {"U": "0.3 mK", "k": 2}}
ON_SPRT["depth"] = {"value": "180 mm", "half_width": "5 mm"}
RING = FEW | {"instrument": "meter", "uncertainty": {"linearity": {"half_width": "0.01 ppm"}}}
ACCEPT = FEW | {"procedure": "rtd-acceptance", "channel": "pt", "bath": {"U": "10 mK", "k": 2}}
PAIR = {"instrument": "meter", "standard": "RS", "current": "1 mA", "input": 1}
SECOND = PAIR | {"instrument": "readout", "standard": "RS2"}
ANY_CURVE = {"uncertainty": {"u": "1 mK"}}
COMBINATIONS = ["R1", "R2", "R3", "R4", "R1+R2", "R3|R4", "R2+R3|R4", "R1+R3", "1/(R1+R2)"]
JOBS = {
    "job": {"procedure": "resistor", "channel": "ch", "readings": 12, "discard": 2},
    "flagged": {"discard": 0, "procedure": "resistor", "channel": "ch", "readings": 4},
    "zero": FEW | {"procedure": "zero-power", "channel": "ch"},
    "water": ON_SPRT | {"point": "H2O"},
    "tin": ON_SPRT | {"point": "Sn", "water": "water"},
    "zinc": ON_SPRT | {"point": "Zn", "water": "water"},
    "sprt": {"procedure": "sprt-calibration", "channel": "sprt", "subranges": [8]}
    | {"runs": ["water", "tin", "zinc"], "table_step": "100 K"},
    "pass": ACCEPT | {"low": "99.94 ohm", "high": "100.06 ohm"},
    "fail": ACCEPT | {"low": "99.99 ohm", "high": "100.01 ohm"},
    "undecided": ACCEPT | {"low": "99.98 ohm", "high": "100.021 ohm"},
    "compare": FEW
    | {"procedure": "comparison", "reference": "reference", "channels": ["pt"]}
    | {"uniformity": {"half_width": "1 mK"}, "stability": "50 mK", "stable_for": "1 s"},
    "ring": RING | {"procedure": "r-group", "resistors": ["RS", "RX", "R3"], "input": 1},
    "swap": RING | {"procedure": "exchange", "resistors": ["RS", "RX"], "input": 1},
    "linearity": FEW | {"procedure": "linearity", "channel": "rbc", "combinations": COMBINATIONS},
    "sweep": FEW | {"procedure": "temperature-coefficient", "channel": "swept", "readings": 60},
    "watch": FEW | {"procedure": "monitor", "channels": ["pt"]},
}
BENCH = {
    "jobs": JOBS,
    "instruments.probe": {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR"},
    "instruments.readout": {"driver": "hart-1590", "resource": "GPIB0::7::INSTR"},
    "instruments.readout.uncertainty": {"ratio": {"u": "1 ppm"}},
    "standards.RS2": {"value": "100 ohm", "U": "1 ppm", "k": 2, "max_current": "5 mA"},
    "standards.RS.issuer": "Institute of Tests",
    "standards.RS.date": "2020-02-03",
    "resistors.RX.description": HOSTILE,
    "resistors.R3": {"nominal": "100 ohm", "max_current": "5 mA"},
    "resistors.R3.temperature": {"thermometer": "probe", "half_width": "10 mK"},
    "sensors.SPRT": {"nominal": "25.5 ohm", "max_current": "2 mA"},
    "sensors.PT": {"nominal": "100 ohm", "max_current": "2 mA"},
    "sensors.PT.cvd": ANY_CURVE | {"r0": "100 ohm"},
    "sensors.REF": {"nominal": "100 ohm", "max_current": "2 mA"},
    "sensors.REF.cvd": ANY_CURVE | {"r0": "100.001 ohm"},
    "calibrators.RBC.base": ["81.82 ohm", "48.18 ohm", "36.51 ohm", "31.24 ohm"],
    "calibrators.RBC.max_current": "5 mA",
    "channels.sprt": PAIR | {"unknown": "SPRT"},
    "channels.pt": SECOND | {"unknown": "PT", "input": 2},
    "channels.reference": SECOND | {"unknown": "REF"},
    "channels.rbc": PAIR | {"unknown": "RBC"},
    "channels.swept": PAIR | {"unknown": "R3"},
    "simulation.resistors.SPRT": {"value": "25.5 ohm", "a": -1.2e-4, "b": -1e-5},
    "simulation.resistors.PT": {"value": "100.02 ohm"},
    "simulation.resistors.R3": {"value": "100 ohm", "alpha": 4e-6, "bath": "oil"},
    "simulation.baths.oil": {"temperature": "20 degC", "thermometers": ["probe"]},
    "simulation.baths.oil.ramps": [{"to": "26 degC", "takes": "2 min"}],
}


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """The data folder, and each job's finished run."""
    folder, runs = tmp_path_factory.mktemp("lab"), {}

    async def work():
        async with unpublished(stations.document("hart-1590", BENCH), folder) as lab:
            for job in ["sweep", *(job for job in JOBS if job not in ("sweep", "watch"))]:
                runs[job], _ = await lab.attend(job)
                assert runs[job].result
            runs["revised"], _ = await lab.attend("job")
            await lab.has(watch := await lab.start("watch"), 1, "result")
            await lab.cancel("watch")
            runs["watch"] = await lab.finished(watch)
            stopped = await lab.start("ring")
            await lab.cancel("ring")
            runs["stopped"] = await lab.finished(stopped)
        corrected = BENCH | {"standards.RS.value": "100.00022 ohm"}
        async with unpublished(stations.document("hart-1590", corrected), folder) as lab:
            for job in ("revised", "zinc"):
                await revise(lab.daemon.station, lab.daemon.journal, runs[job].run.run, HOSTILE)
                runs[job] = await lab.so_far(runs[job].run.run)

    asyncio.run(work())
    return folder / "data", runs


@pytest.fixture(scope="session")
def dcc_schema():
    # Found without importing dcclib: only its copy of the schema is needed.
    folder = Path(find_spec("dcclib").origin).parent
    return etree.XMLSchema(etree.parse(folder / "validation/schema/dcc/v3.3.0.xsd"))


@pytest.fixture
def report(ohmd, lab, tmp_path, dcc_schema):
    """Gives a PDF's pages as text, or a DCC that the official schema has accepted."""
    data, runs = lab

    def make(job, suffix, *options):
        path = tmp_path / f"{job}.{suffix}"
        outcome = ohmd("report", runs[job].run.run, "--data", data, "--output", path, *options)
        assert (outcome.status, outcome.out) == (0, f"{path}\n"), outcome.err
        if suffix == "pdf":
            return [re.sub(r"\s+", " ", page.extract_text()) for page in PdfReader(path).pages]
        dcc_schema.assertValid(document := etree.parse(path))
        namespaces = document.getroot().nsmap
        return lambda query: document.xpath(query, namespaces=namespaces)

    return make


@pytest.fixture(scope="session")
def probe(tmp_path_factory):
    """Give a data folder in which a Pt100 fails in the order F, and passes in the order L."""
    folder = tmp_path_factory.mktemp("probe")
    off = {"simulation.resistors.T-1001.value": "100.2 ohm"}
    workshop.calibrate(folder, "F", workshop.PT100, changes=off)
    workshop.calibrate(folder, "L", workshop.PT100)
    return folder / "data"


@pytest.fixture
def issue_probe(ohmd, probe, tmp_path):
    """Run `ohmd report` on a copy of that store, with these lines as its details."""
    data = own_copy(probe, tmp_path / "data")

    def report(*options, details="", order="L"):
        (path := tmp_path / "details.toml").write_text(details, "utf-8")
        words = "--order", order, "--data", data, "--details", path, "--output", tmp_path / "out"
        return ohmd("report", *words, *options)

    return report


@pytest.fixture(scope="session")
def of_every_procedure(tmp_path_factory):
    """Give a draft from each procedure, on a station that uses all of its keys."""

    async def made(procedure):
        station = stations.station(FULL[procedure], tmp_path_factory.mktemp("dcc"))
        async with open_rehearsal(station, kept=False) as rehearsal:
            run = [finished async for finished in rehearsal.run("job")][-1].result.run
            whole = await rehearsal.journal.store.read(
                lambda store: Certificate.of(store, run, Details(annex=True))
            )
        return next(iter(whole.for_each_item().values()), whole)

    return {name: asyncio.run(made(name)) for name in plugins.names(plugins.PROCEDURES)}
