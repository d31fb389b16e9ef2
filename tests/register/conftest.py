from pathlib import Path

import pytest

from support.years import Years, chain


@pytest.fixture
def lab_of(tmp_path, monkeypatch):
    """Make a laboratory in the folder in which the commands are given."""
    monkeypatch.chdir(tmp_path)
    return lambda whole: Years(whole, tmp_path).on("2021-03-01")


@pytest.fixture
def lab(lab_of):
    return lab_of(chain())


@pytest.fixture
def issue(ohmd):
    """Issue an order's one certificate, and give its text and what the laboratory was told."""

    def report(number):
        done = ohmd("report", "--order", number, "--format", "dcc", "--force")
        assert done.status == 0, done.err
        return Path(done.out.strip()).read_text("utf-8"), done.err

    return report
