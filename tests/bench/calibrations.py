"""`history` and `affected` beside `runs`, as processes, on a store of 10,000 calibrations."""

import asyncio
import json
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

from bench.commands import running
from bench.timing import shown, side_by_side
from ohmd.messages import Calibration, Reading, RunResult
from ohmd.store import statements
from ohmd.store.chain import Chain
from ohmd.store.reader import Reader, read_store
from support import orders, stations
from support.processes import OHMD

CALIBRATIONS, ITEMS = 10_000, 1_000
MOVED = {"standards.RS.value": "100.00017 ohm"}


def large_store(folder):
    """One real calibration of one run, copied under other serials. Five are of each day."""
    text = orders.order("O", orders.item(method="gentle"))
    asyncio.run(orders.calibrate(orders.document(), folder, text))
    path = folder / "data" / "ohmd.sqlite"
    with closing(sqlite3.connect(path)) as database, Chain(database):
        reader = Reader(database)
        seq, snapshot = reader.last_seq(), reader.snapshot(1)
        models = {"reading": Reading, "result": RunResult, "calibration": Calibration}
        originals = [
            (model, one.payload)
            for kind, model in models.items()
            for one in reader.messages(kind=kind)
        ]
        for run in range(2, CALIBRATIONS + 1):
            serial, first = f'"S{run % ITEMS}"', seq + 1
            for model, payload in originals:
                seq += 1
                changes = {"seq": seq, "run": run}
                if model is not Reading:
                    changes |= {"first_seq": first, "last_seq": seq}
                if model is Calibration:
                    changes |= {"runs": [run], "repeats": [[run]], "rests_on": {run: 0}}
                message = model.model_validate_json(payload.replace('"A1"', serial))
                message = message.model_copy(update=changes)
                statements.insert_message(database, message, message.model_dump_json(), False)
            statements.note_calibration(database, message)
            database.execute(
                "INSERT INTO runs SELECT ?, job, procedure, state, queued, ? || substr(started, 5),"
                " ended, reason, ? FROM runs WHERE run = 1",
                (run, "2000", first),
            )
            database.execute("INSERT INTO order_runs VALUES (?, 1)", (run,))
            own = snapshot.replace('"A1"', serial)
            day = date(2000, 1, 1) + timedelta(days=run // 5)
            database.execute(
                "INSERT INTO snapshots VALUES (?, 0, json_set(?, '$.date', ?))",
                (run, own, str(day)),
            )


def recall_row(work, moving, *words):
    """Time `affected` once, and see that it really found that many results to move."""
    began = time.perf_counter()
    done = subprocess.run(
        [OHMD, "affected", "RS", "--json", *words], capture_output=True, check=True
    )
    taken = time.perf_counter() - began
    assert sum(bool(json.loads(line)["shift"]) for line in done.stdout.splitlines()) == moving
    each = f"{shown(taken / moving)} a run" if moving else ""
    return f"`affected`, {work}", shown(taken), "", each, "", None


def basis_row(folder):
    with read_store(folder / "data") as store:
        began = time.process_time()
        store.chain.require_basis([CALIBRATIONS])
        taken = time.process_time() - began
    cells = f"{shown(taken)} of CPU", "", "", "≤ 1 s"
    return "Checking what a certificate rests on, 10,000 calibrations", *cells, taken <= 1


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        large_store(folder)
        as_it_was = "--station", stations.write(orders.document(), folder)
        works = {"`history`": ("history", "S7", *as_it_was)}
        works["`history` of the standard"] = ("history", "RS", *as_it_was)
        works["`due`"] = ("due", *as_it_was)
        commands = [("runs", *as_it_was), *works.values()]
        runs, *times = side_by_side(*(running(OHMD, *words) for words in commands), rounds=3)
        for name, taken in zip(works, times, strict=True):
            cells = shown(taken), f"`runs` {shown(runs)}", f"{taken / runs:.2f}×", "≤ 2×"
            yield f"{name}, 10,000 calibrations", *cells, taken <= 2 * runs
        yield basis_row(folder)
        (folder / "moved").mkdir()
        path = stations.write(orders.document(MOVED), folder / "moved")
        yield recall_row("if none of them moves", 0, *as_it_was)
        yield recall_row("if all move", CALIBRATIONS, "--station", path, "--data", folder / "data")
