import pytest

from ohmd.cli import display
from ohmd.messages import Event
from ohmd.results import Quantity, figure
from ohmd.runs.statement import Statement
from ohmd.terminal.render import format_quantity
from ohmd.terminal.table import print_columns


def test_only_a_quantity_with_an_uncertainty_has_a_plus_minus():
    measured = Quantity(value=20.12345, unit="degC", u=0.006, dof=None, k=2, U=0.012)
    assert format_quantity("t90", measured) == "t90 = 20.123 ± 0.012 degC"
    assert format_quantity("t90_limit_error", figure(0.21111, "K")) == "t90_limit_error = 0.22 K"
    assert format_quantity("rms_error", figure(1.23456e-8)) == "rms_error = 1.23e-08"


@pytest.mark.parametrize(
    ("U", "cmc", "printed"),
    [
        (1e-6, "12.3 uohm", "100.000300 ± 0.000013"),
        (12.4e-6, "12.3 uohm", "100.000300 ± 0.000013"),
        (12.4e-6, "12 uohm", "100.000300 ± 0.000012"),
        (1e-6, "99.4 uohm", "100.00030 ± 0.00010"),
        (1e-6, "0.1 ppm", "100.000300 ± 0.000010"),
    ],
)
def test_no_u_is_printed_below_the_cmc(U, cmc, printed):
    evaluated = Quantity(value=100.0003, unit="ohm", u=U / 2, dof=None, k=2, U=U)
    assert format_quantity("R", Statement(cmc=cmc).stated(evaluated)) == f"R = {printed} ohm"


def test_text_from_elsewhere_cannot_move_the_cursor(ohmd, capsys):
    print_columns(("instrument", "6010\x1b[2J\rC"))
    assert capsys.readouterr().out == "instrument  6010\\x1b[2J\\rC\n"
    stamp = {"station": "lab", "time": "2026-01-05T08:00:00Z", "simulated": True, "seq": 1}
    event = Event(event="prompt", level="warning", text="connect\x1b[A R1", **stamp)
    assert display.event_line(event) == "TO DO: connect\\x1b[A R1"
    assert "no\\x1b[2Jfile" in ohmd("check", "no\x1b[2Jfile").err
