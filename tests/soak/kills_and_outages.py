"""Kills a measuring daemon and its Mosquitto at seeded moments, and counts what was lost."""

import argparse
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import processes, stations
from support.audit import audited, stored
from support.tampering import findings


def soak(folder, kills, outages, chance):
    port = processes.free_port()
    url, data = f"mqtt://127.0.0.1:{port}", folder / "data"
    changes = {"mqtt.broker": url, "jobs.watch.at_startup": True, "jobs.short.every": "1 s"}
    path = stations.write(stations.document("adc-front-end", stations.BRISK | changes), folder)
    executable = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with_outage = set(chance.sample(range(kills), outages))
    ever_stored = {}

    with ExitStack() as broker, audited(url) as auditor:
        mosquitto = broker.enter_context(processes.mosquitto(executable, folder, port))
        for life in range(kills):
            if life % 10 == 9 and life not in with_outage:  # at any moment: start-up too
                with processes.started(processes.OHMD, "run", path, stderr=subprocess.DEVNULL):
                    time.sleep(chance.uniform(0.3, 1.2))
            else:
                with processes.daemon(path, stderr=subprocess.DEVNULL):
                    time.sleep(chance.uniform(0, 1.5))
                    if life in with_outage:
                        mosquitto.send_signal(chance.choice([signal.SIGSTOP, signal.SIGKILL]))
                        time.sleep(chance.uniform(0, 1))
                        broker.close()
                        mosquitto = broker.enter_context(
                            processes.mosquitto(executable, folder, port)
                        )
                        time.sleep(chance.uniform(0, 0.5))
            ever_stored = stored(data) | ever_stored
        last = len(stored(data))
        with processes.daemon(path, stderr=subprocess.DEVNULL):
            deadline = time.monotonic() + 120
            while auditor.missing(last) and time.monotonic() < deadline:
                time.sleep(0.5)

    final = stored(data)
    faults = {
        "stored and later lost or altered": len(ever_stored.items() - final.items()),
        "published but not in the store": len(auditor.payloads.items() - final.items()),
        "findings of ohmd verify": len(findings(data)),
        "gaps in seq": max(final) - len(final),
        "a seq used for two messages": auditor.contradictions,
        "missing at the subscriber": len(auditor.missing(last)),
    }
    readings = sum('"channel":"ch"' in payload for payload in final.values())
    print(f"{kills} kills, {outages} broker outages, {len(final)} messages, {readings} readings")
    print(f"the subscriber missed {auditor.recovered} at first, and asked for them again")
    for name, count in faults.items():
        print(f"{name}: {count}")
    return not any(faults.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--outages", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(
            not soak(Path(scratch), options.kills, options.outages, random.Random(options.seed))
        )
