"""Which calibrations are of one customer's item, and which of their values are compared."""

import asyncio
from pathlib import Path

import pytest

from support import orders, stations
from support.orders import item


def order(number, customer, **keys):
    text = orders.order(number, item("001", **({"method": "gentle"} | keys)))
    return text.replace("Example Ltd", customer)


@pytest.fixture
def calibrated(tmp_path, monkeypatch):
    def calibrate(*texts, changes=None):
        whole = orders.document(changes)
        stations.write(whole, tmp_path)
        return asyncio.run(orders.calibrate(whole, tmp_path, *texts))

    monkeypatch.chdir(tmp_path)
    return calibrate


def certificate(ohmd, number):
    done = ohmd("report", "--order", number, "--format", "dcc", "--force")
    return Path(done.out.strip()).read_text("utf-8"), done.err


def test_another_customers_item_gives_no_previous_value(calibrated, ohmd):
    calibrated(order("A", "Alpha Ltd"), order("B", "Beta Inc"), order("C", "ALPHA  Ltd"))
    texts = [certificate(ohmd, number)[0] for number in "ABC"]
    assert ["Previous value" in text for text in texts] == [False, False, True]
    assert "certificate A-1" in texts[2]
    assert [
        line["order"] for line in ohmd("history", "001", "--owner", "beta inc", "--json").json
    ] == ["B"]
