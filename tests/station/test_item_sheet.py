"""An order whose items are in a sheet."""

import pytest

from ohmd.errors import InputError
from ohmd.station.item_sheet import read_items
from ohmd.station.order_file import parse_order, read_order
from ohmd.web.forms import OrderForm, order_text
from support import orders

HEADER = "serial,nominal,max_current,position,method\n"


def text_of(folder, sheet, encoding="utf-8"):
    (folder / "items.csv").write_text(sheet, encoding)
    (folder / "order.toml").write_text('number = "7"\nreceived = 2026-03-02\nitems = "items.csv"')
    return read_order(folder / "order.toml")


def test_the_orders_text_holds_the_items_of_a_sheet_as_a_german_spreadsheet_saves_it(tmp_path):
    sheet = (
        "Lieferung 7;;;;;;\n"
        "Serial;Nominal (ohm);Max current;Specification;Points (°C);alpha.value;alpha.u\n"
        '007;25,5;1,5 mA;0,1 K;"0; 50; 100";;\n'
        "12E45;100;10 mA;-5 to 20 ppm;;2 ppm/K;0,1 ppm/K\n"
    )
    text = text_of(tmp_path, sheet, "utf-16")
    (tmp_path / "items.csv").unlink()
    probe, resistor = parse_order(text, "order.toml").items
    assert (probe.serial, probe.points, probe.specification.high) == ("007", [0, 50, 100], 0.1)
    assert probe.artefact_keys == {"nominal": "25.5 ohm", "max_current": "1.5 mA"}
    assert resistor.label == "12E45 (items.csv, line 4)"
    assert (resistor.specification.low, resistor.specification.high) == (-5e-6, 20e-6)
    assert resistor.artefact_keys["alpha"] == {"value": "2 ppm/K", "u": "0.1 ppm/K"}


@pytest.mark.parametrize(
    "cell", ["0, 50 degC", "0 degC / 50 degC", "0;50 °C", '["0 degC", "50 degC"]']
)
def test_a_list_can_be_written_in_the_usual_ways(cell):
    text = order_text(
        OrderForm(fields={"number": "7"}, items=[], sheet=f"serial\tpoints\nP\t{cell}")
    )
    assert parse_order(text, "the order").items[0].points == [0, 50]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",100 ohm,5 mA,slot-2,m100", "line 3: serial is empty"),
        ("B,100 ohm,5,slot-2,m100", r"item B \(items.csv, line 3\).max_current"),
        ("B,100 ohm,1 mA,slot-2,m100", r"item B \(items.csv, line 3\): 2 mA in B is above"),
        ("B" * 99 + ",100 ohm,5 mA,slot-2,m100", r"\(items.csv, line 3\).serial"),
    ],
)
async def test_a_bad_row_is_refused_by_its_line(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        text = text_of(tmp_path, f"{HEADER}A1,100 ohm,5 mA,slot-1,m100\n{row}\n")
        await orders.calibrate(orders.document(), tmp_path, text)


def test_too_many_items_are_refused_in_one_line():
    limit = "has 400 items, and an order can have 200; split the delivery$"
    with pytest.raises(InputError, match=f"^the pasted text {limit}"):
        read_items("serial,model\n" + "".join(f"S{n},M\n" for n in range(400)))
    with pytest.raises(InputError, match=f"^order.toml {limit}"):
        parse_order(orders.order("7", *[orders.item()] * 400), "order.toml")


def test_the_daemon_opens_no_file_that_an_order_names():
    with pytest.raises(InputError, match="names a sheet, which the daemon cannot read"):
        parse_order('number = "7"\nitems = "items.csv"', "the order")
