"""Gives ohmd's commands in this process. No other module of the histories imports ohmd."""

import io
import json
import os
import re
import shutil
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from ohmd.cli.main import main
from ohmd.service.dispatcher import Dispatcher
from ohmd.simulation import bench as simulated
from ohmd_sim.bench import Bench
from support.stations import as_toml

# These say what kind of document it is, and cast no doubt on its values.
_NO_DOUBT = {"simulated", "draft", "revision", "changes"}


class RefusedError(Exception):
    pass


@dataclass(frozen=True)
class Paper:
    """What a certificate says beside its values."""

    marks: frozenset[str]
    cited: frozenset[str]  # the numbers of the references' certificates
    previous: str | None  # the order whose value it prints as the previous one
    warns_of_new_data: bool


class Commands:
    def __init__(self, folder):
        # The file does not lie beside the data, so a command reads it only when it is named.
        self._folder, self._station = folder, folder / "file" / "station.toml"
        self._station.parent.mkdir(parents=True)

    def write_station(self, document):
        self._station.write_text(as_toml(document))

    def rehearse(self, jobs, order, seed, technician):
        """Return the results of the jobs, and then the order's calibration."""
        words = ["rehearse", *jobs, "--seed", seed, "--data", self._folder / "data"]
        if order:
            (path := self._folder / "order.toml").write_text(as_toml(order))
            words += ["--order", path]
        simulate, confirm, stream = simulated.simulate, Dispatcher.confirm, Bench.random

        def watched(*arguments):
            bench, clock = simulate(*arguments)
            technician.watch(bench)
            return bench, clock

        async def heard(dispatcher, job, *arguments, **keys):
            runs = (supervisor.running for supervisor in dispatcher.supervisors.values())
            technician.hear(next(run.prompts.pending for run in runs if run and run.name == job))
            return await confirm(dispatcher, job, *arguments, **keys)

        with (
            patch.object(simulated, "simulate", watched),
            patch.object(Dispatcher, "confirm", heard),
            # The simulator draws a meter's noise by its name, and the twins need the same noise.
            patch.object(Bench, "random", lambda bench, _: stream(bench, "any name")),
        ):
            return self._json(*words)

    def report(self, order, *, draft=False, compare=False):
        """Only with `compare` is it given the station file, as it then evaluates all anew."""
        out = self._folder / "certificates"
        words = ["report", "--order", order, "--format", "dcc", "--output", out, "--force"]
        try:
            _, told = self._run(*words, *["--draft"] * draft, with_file=compare)
        except RefusedError as refusal:
            if "lost when the store was restored" not in str(refusal):
                raise
            _, told = self._run(*words, "--replace", with_file=compare)  # as the refusal advises
        (path,) = out.glob("*.xml")
        text = path.read_text("utf-8")
        path.unlink()
        previous = re.search(r"[Pp]revious[^<]*certificate ((?:ORDER|OLD)-\d+)", text)
        return Paper(
            frozenset(re.findall(r'<dcc:statement refType="ohmd_(\w+)"', text)) - _NO_DOUBT,
            frozenset(re.findall(r"NMI-\d+", text)),
            previous and previous[1],
            "today's station file would change" in told,
        )

    def history(self, name, *, manufacturer=None, owner=None):
        whose = ["--manufacturer", manufacturer, "--owner", owner] if owner else []
        return self._json("history", name, *whose)

    def recall(self, name):
        return self._json("affected", name, "--revise", "--reason", "a recall")

    def identify(self, serial, *orders):
        self._run("identify", serial, "--same", *orders)

    def due(self):
        return self._json("due", "--within", "60 d")

    def chart(self):
        return self._json("chart")

    def back_up(self):
        shutil.rmtree(self._folder / "backup", ignore_errors=True)
        self._run("backup", self._folder / "backup")

    def restore(self, *, disk_is_lost):
        if disk_is_lost:
            on_paper = self._certificate_numbers()
            shutil.rmtree(self._folder / "data")
        self._run("restore", self._folder / "backup")
        if disk_is_lost:
            self._run(
                "certificates", "--take-over", *sorted(on_paper - self._certificate_numbers())
            )

    def import_value(self, row):
        sheet = self._folder / "earlier.csv"
        sheet.write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
        self._run("import", sheet, "--yes")

    def verify(self):
        self._run("verify")

    def _certificate_numbers(self):
        return {line["number"] for line in self._json("certificates")}

    def _json(self, *words):
        return list(map(json.loads, self._run(*words, "--json")[0].splitlines()))

    def _run(self, *words, with_file=True):
        where = ("--station", self._station) if with_file else ("--data", self._folder / "data")
        words, out, err = list(map(str, words + where)), io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), patch.dict(os.environ, OHMD_TRACEBACK="1"):
            status = main(words)
        if status:
            raise RefusedError(f"ohmd {' '.join(words[:3])}: {err.getvalue().strip()[-600:]}")
        return out.getvalue(), err.getvalue()
