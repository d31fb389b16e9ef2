"""The commands that compute nothing start quickly only while they import nothing heavy."""

import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from ohmd import plugins
from ohmd.methods.thermometry import SUBRANGES

STORE = Path(__file__).parents[1] / "store/released/format-2-orders.sqlite.xz"
SCRIPT = """
import sys
from ohmd import flags
from ohmd.cli.main import main

def assert_absent(*heavy):
    assert not (found := set(heavy) & set(sys.modules)), found

for line in ("runs", "show 1", "show --budget"):
    assert main(line.split()) == 0
flags.flag_called("unheard-of")  # it searches the labels of every procedure
assert_absent("aiomqtt", "asyncio")
assert main(["status"]) == 1  # no daemon is running
assert_absent("numpy", "scipy", "pyvisa", "rich", "ohmd_sim", "ohmd.runs.procedure")
"""


def test_runs_show_and_status_import_no_engine_driver_or_procedure(tmp_path):
    (tmp_path / "station.toml").write_text('name = "lab"\ndata = "."\n')
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(STORE.read_bytes()))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", plugins.names(plugins.PROCEDURES))
def test_a_procedure_has_just_the_labels_that_are_registered_for_it(name):
    procedure, labels = (plugins.load(one, name) for one in (plugins.PROCEDURES, plugins.LABELS))
    for key in ("labels", "flags", "headline"):
        assert getattr(procedure, key) == getattr(labels, key)
    for key in ("label", "repeated_budgets"):
        assert getattr(procedure, key).__func__ is getattr(labels, key).__func__


@pytest.mark.parametrize("procedure", ["sprt-calibration", "thermometer-calibration"])
def test_every_coefficient_of_its90_is_printed_with_all_its_digits(procedure):
    names = [part.printed_name(one) for part in SUBRANGES.values() for one in part.coefficients]
    assert all(plugins.labels_of(procedure).label(name, {}).all_digits for name in names)
