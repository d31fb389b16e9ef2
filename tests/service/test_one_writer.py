"""The daemon is the store's one writer, and knows who asks it."""

import asyncio
import json
import os
import pwd
import re
import shutil
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from ohmd.store.local_socket import line_to
from ohmd.store.reader import read_store
from support import orders, processes, stations
from support.lab import running, until
from support.orders import item, order

UNIT = (Path(__file__).parents[2] / "deploy" / "ohmd.service").read_text()
DAEMON, TECHNICIAN, SIGNATORY, STRANGER = range(61000, 61004)  # ids that no account has
_MAIN = "import site, sys; site.addsitedir({!r}); from ohmd.cli.main import main; sys.exit(main())"


@pytest.mark.soak
async def test_each_action_names_its_person_and_an_old_client_is_unverified(
    tmp_path, ohmd, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    whole = orders.document(orders.BY_HAND)
    stations.write(whole, tmp_path)
    Path("order.toml").write_text(order("O-1", item()))
    me = (pwd.getpwuid(os.geteuid()).pw_name, True)

    async def command(*words):
        done = await asyncio.to_thread(ohmd, *words)
        assert done.status == 0, done.err

    async def confirmed(prompt):
        """Nothing is sent while the broker still has the status with the earlier prompt."""
        return (await asyncio.to_thread(ohmd, "confirm", "--prompt", prompt)).status == 0

    async with running(whole, tmp_path) as lab, lab.daemon.endpoint.client() as old_client:
        await command("calibrate", "order.toml", "--no-wait")
        (run,) = await until(lambda: [run for run in lab.status().runs if run.prompt])
        confirm = {"id": "a", "command": "confirm", "job": run.job, "prompt": run.prompt_id}
        await old_client.send("ohmd/test/command", json.dumps(confirm | {"by": "tom"}))
        (run,) = await until(lambda: [r for r in lab.status().runs if r.prompt and r.run == 2])
        await until(lambda: confirmed(run.prompt_id))
        await old_client.send("ohmd/test/command", '{"id": "b", "command": "ping"}')
        await until(lambda: not lab.status().orders)
        with line_to("store", tmp_path / "data") as stalled:  # it never sends its request
            assert stalled
            await command("revise", 1, "--reason", "a new certificate")
            await command("revise", 2, "--reason", "a loose lead", "--leave-out")
            await command("report", "--order", "O-1", "--format", "dcc")
    who = {}
    for message in ohmd("export").json:
        if "by" in message:
            kind = message.get("event") or message.get("reason") or message.get("format", "booked")
            who.setdefault(kind, []).append((message["by"], message["by_verified"]))
    assert who == {
        "command": [me, ("tom", False), me, ("unknown", False), me, me],
        "booked": [me],
        "confirmed": [("tom", False), me],
        "a new certificate": [me, me],
        "a loose lead": [me],
        "certificate-issued": [me],
        "dcc": [me],
    }
    assert "tom (name not verified)" in Path("O-1-1.xml").read_text()


@pytest.fixture
def service():
    """Give a folder as the unit leaves it, and a way to run ohmd there as one of the users."""
    if os.geteuid() != 0:
        pytest.skip("only root can become other users")
    mode, umask = (
        int(re.search(rf"{key}=(\d+)", UNIT)[1], 8) for key in ("DirectoryMode", "UMask")
    )
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o1777)
    (folder / "data").mkdir()
    (folder / "data").chmod(mode)
    os.chown(folder / "data", DAEMON, DAEMON)

    def as_user(user):
        groups = [] if user == STRANGER else [DAEMON]
        return {"user": user, "group": user, "extra_groups": groups, "umask": umask, "cwd": folder}

    main = _MAIN.format(site.getsitepackages()[0])
    try:
        # This Python may be in root's home, and then the system's own has to do.
        for python in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
            try:
                subprocess.run([python, "-c", main, "--version"], check=True, **as_user(STRANGER))
            except (OSError, subprocess.CalledProcessError):
                continue
            yield folder, [python, "-c", main], as_user
            return
        pytest.skip("other users cannot run this installation")
    finally:
        shutil.rmtree(folder)


@pytest.mark.soak
def test_a_technician_issues_under_the_units_own_modes(service):
    folder, program, as_user = service
    rules = {"signatories": [f"uid-{SIGNATORY}"], "required": True, "second_person": True}
    stations.write(orders.document({"approval": rules}), folder).chmod(0o644)
    (folder / "order.toml").write_text(order("O-1", item(method="gentle")))
    (folder / "order.toml").chmod(0o644)
    report = ["report", "--order", "O-1", "--format", "dcc"]
    withdraw = ["report", "--withdraw", "O-1-1", "--reason", "the wrong item"]

    def run(user, *words):
        return subprocess.run([*program, *words], capture_output=True, text=True, **as_user(user))

    with processes.started(*program, "run", stderr=subprocess.DEVNULL, **as_user(DAEMON)) as daemon:
        processes.wait_for((folder / "data" / "endpoint.json").exists, 60)
        booked = run(TECHNICIAN, "calibrate", "order.toml")
        assert booked.returncode == 0, booked.stderr
        (code,) = re.findall(r"--approve (\w+)", run(TECHNICIAN, *report).stderr)
        assert run(SIGNATORY, *report, "--approve", code).returncode == 0
        issued = run(TECHNICIAN, *report)
        assert issued.stdout == "O-1-1.xml\n", issued.stderr
        assert "not in the group" in run(STRANGER, *withdraw).stderr
        daemon.terminate()
        assert daemon.wait(30) == 0
    assert "Start the daemon" in run(TECHNICIAN, *withdraw).stderr
    as_root = subprocess.run([*program, *withdraw], cwd=folder, umask=0o077, capture_output=True)
    assert as_root.returncode == 0
    assert {path.stat().st_uid for path in (folder / "data").iterdir()} == {DAEMON}
    with read_store(folder / "data") as store:
        (certificate,) = store.calibrations.certificates()
    record = certificate.record
    people = [*record.measured_by, record.approval.by, record.issued_by, certificate.withdrawal.by]
    names = [f"uid-{user}" for user in (TECHNICIAN, SIGNATORY, TECHNICIAN)] + ["root"]
    assert [(person.name, person.verified) for person in people] == [(n, True) for n in names]
