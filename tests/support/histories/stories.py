"""Short histories that are written out, each for one kind of fault."""

from dataclasses import replace
from datetime import timedelta

from support.histories import events
from support.histories.lab import Item, Spell

RESISTOR = Item("resistor", "Alpha Ltd", "001", "Acme", 100.0004, 1e-2, 450)
DELICATE = Item("probe", "Alpha Ltd", "001", "Acme", 100.02, 2e-3, 65)
HARDY = replace(DELICATE, manufacturer="Borel", max_temperature=200)
SPRT = Item("sprt", "Beta AG", "002", "Acme", 25.51, 2e-3, 450)


def deliver(station, item, method):
    position = "SLOT1" if item.kind == "resistor" else "INPUT1"
    station.report("issued", *station.calibrate(item, method, position))


def wait(station, days):
    station.lab.day += timedelta(days=days)


def swap(station, first, second):
    labels = station.lab.labels
    if not station.lab.is_plain:
        labels[first], labels[second] = labels[second], labels[first]


def mistype(station, role):
    station.lab.mistake = role
    station.lab.things[role].certificates[-1].typo = {"RS": 1e-4, "INDIUM": 3e-3}[role]


def namesake_in_the_bath(station):
    deliver(station, DELICATE, "MILD1")
    deliver(station, HARDY, "HOT1")


def baths_swap_their_names(station):
    deliver(station, DELICATE, "MILD1")
    swap(station, "BATH1", "BATH2")
    station.measure("CURVE")
    deliver(station, replace(HARDY, serial="002"), "HOT1")


def restore_with_a_probe_in_the_bath(station):
    station.check()
    station.ohmd().back_up()
    station.calibrate(DELICATE, "MILD1", "INPUT1")
    station.ohmd().restore(disk_is_lost=False)
    station.lab.records.orders.clear()
    deliver(station, HARDY, "HOT1")


def namesake_of_another_customer(station):
    deliver(station, RESISTOR, "DIRECT")
    deliver(station, replace(RESISTOR, customer="Beta AG", value=99.9998), "DIRECT")


def new_certificate(station):
    wait(station, 800)
    station.lab.certify("RS")
    station.lab.certify("BRIDGE")
    deliver(station, RESISTOR, "DIRECT")


def chain_is_revised_and_then_used(station):
    mistype(station, "RS")
    station.measure("TRANSFER")
    wait(station, 300)
    events.correction(station)
    deliver(station, RESISTOR, "GENTLE")


def later_water_point(station):
    deliver(station, DELICATE, "MILD1")
    wait(station, 200)
    events.water_point(station)
    if station.lab.mistake:
        events.correction(station)
    station.recall("REF")


def future_date(station):
    station.lab.mistake = "RS"
    wait(station, 30)
    station.lab.certify("RS").days_late = 300
    station.lab.keeps_old_entries = False
    deliver(station, RESISTOR, "DIRECT")


def future_date_of_a_sensor_with_an_earlier_certificate(station):
    station.lab.mistake = "REF"
    wait(station, 30)
    station.lab.certify("REF").days_late = 300
    deliver(station, DELICATE, "MILD1")


def wrong_clock(station):
    station.measure("TRANSFER")
    events.wrong_clock(station)


def chain_from_a_bad_spell(station):
    lab = station.lab
    lab.spell = Spell(lab.day, 1e-6, lab.check_scatter)
    station.measure("TRANSFER")
    station.check()
    lab.spell = None
    station.check(4)
    deliver(station, RESISTOR, "GENTLE")


def corrected_cell(station):
    mistype(station, "INDIUM")
    deliver(station, SPRT, "SPRT")


def checks_of_one_morning(station):
    station.lab.states_long_term = True
    station.check(10)
    deliver(station, RESISTOR, "DIRECT")


def jobs_pass_their_names_on(station):
    station.measure("TRANSFER")
    swap(station, "TRANSFER", "CHECK-B")
    station.check()
    swap(station, "TRANSFER", "CHECK-B")
    deliver(station, RESISTOR, "GENTLE")


def jobs_on_one_sensor_swap_their_names(station):
    station.lab.measures_water = True
    station.measure("CURVE")
    swap(station, "CURVE", "AT-WATER")
    deliver(station, DELICATE, "MILD1")


def job_is_renamed_when_its_meter_is_replaced(station):
    lab = station.lab
    station.measure("TRANSFER")
    lab.things["BRIDGE"] = lab.new_thing("BRIDGE")
    lab.certify("BRIDGE")
    if not lab.is_plain:
        lab.labels["TRANSFER"] = "other"
    deliver(station, RESISTOR, "GENTLE")


def methods_swap_their_names_with_a_correction(station):
    station.lab.mistake = station.lab.mistyped_method = "GENTLE"
    deliver(station, RESISTOR, "GENTLE")
    swap(station, "GENTLE", "CHAINED")
