"""The page in headless Chromium."""

import tomllib
from importlib.resources import files

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from ohmd.errors import OhmdError
from ohmd.store.reader import read_store
from ohmd.web.address import Address
from ohmd.web.archive import Archive
from ohmd.web.server import serve_page
from ohmd.web.text import plus_minus
from support import deliveries, orders, stations
from support.everyday_items import indicator
from support.lab import running
from web.published import RUNNING, description, event, reading, result, status

pytestmark = pytest.mark.asyncio(loop_scope="module")
expect.set_options(timeout=30_000)
MARKUP = "<img src=x onerror=alert(1)><a href='x'>y</a>"
FITS = """[document.documentElement, ...document.querySelectorAll(".scrolls")]
    .every((one) => one.scrollWidth <= one.clientWidth + 1)"""
QUICK_BATH = {"heating_rate": 600.0, "cooling_rate": 600.0, "time_constant": "2 s"}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser(program):
    chromium = program("chromium")
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest_asyncio.fixture(loop_scope="module")
async def tab(browser):
    tab, errors = await browser.new_page(), []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("console", lambda one: "Content Security" in one.text and errors.append(one.text))
    tab.on("request", lambda one: "//127.0.0.1:" in one.url or errors.append(one.url))
    yield tab
    await tab.close()
    assert not errors


async def answer(tab, button, reply):
    await tab.get_by_role("button", name=button, exact=True).click()
    await tab.locator("dialog").get_by_role("button", name=reply).click()


async def test_an_operator_starts_confirms_and_cancels(tab, tmp_path):
    # With no scanner, the ring shares terminals, so every job asks for its pair.
    third = {"nominal": "100 ohm", "max_current": "5 mA"}
    ring = {"procedure": "r-group", "instrument": "meter", "resistors": ["RS", "RX", "RY"]}
    ring |= {"readings": 5, "discard": 0, "uncertainty": {"linearity": {"u": "0.01 ppm"}}}
    document = stations.document(changes={"resistors.RY": third, "jobs.ring": ring})
    async with (
        running(document, tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address()) as page,
    ):
        await tab.goto(page.url)
        await expect(tab.locator("#banners")).to_have_text(
            "SIMULATED: no real instrument is being read"
        )
        await tab.get_by_role("button", name="Start job").click()
        await expect(tab.locator("dialog li")).to_have_text("RX: up to 1 mA")
        await tab.get_by_role("button", name="Go back").click()
        await answer(tab, "Start job", "Start")
        await expect(tab.locator(".prompt")).to_contain_text("connect RX")
        await answer(tab, "Confirm job", "It is done")
        measured = await lab.finished(1)
        assert measured.run.job == "job"
        value = measured["resistance"]
        await expect(tab.locator("details[open] .value")).to_have_text(
            plus_minus(value.value, value.U, "ohm")
        )
        await expect(tab.locator("details[open] .bar")).to_have_count(len(value.budget))
        readings = tab.locator("#run .chart").first
        await expect(readings.locator(".trace").first.locator(".point")).to_have_count(12)
        await expect(readings).to_contain_text("SIMULATED")
        await expect(tab.locator("#run .chart").last).to_contain_text("averaging time")

        await answer(tab, "Start ring", "Start")
        await expect(tab.locator(".prompt")).to_contain_text("Run 2 (ring)")
        await answer(tab, "Cancel ring", "Cancel the run")
        assert (await lab.finished(2)).run.state == "cancelled"
        assert len(await lab.events("confirmed")) == 1


def lab_for_orders():
    """The simulated station, with a quick rack, a position that needs hands, and a check."""
    station = tomllib.loads((files("ohmd") / "templates" / "simulated.toml").read_text("utf-8"))
    brief = {"procedure": "resistor", "readings": 10, "discard": 1}
    limits = {"value": "100.00031 ohm", "standard_deviation": "1 ppm"}
    changes = {
        "jobs": {"check": brief | {"channel": "r100", "check_standard": limits}},
        "positions.bench": {"instrument": "adc"},
        "methods.by-hand": brief | {"standard": "RS-adc", "current": "0.7 mA"},
        "methods.pt100.points": ["20 degC", "25 degC", "30 degC"],
        "methods.pt100.stable_for": "20 s",
        "methods.pt100.readings": 2,
        "methods.pt100.discard": 1,
        "simulation.time": "fast",
        "simulation.baths.bath": QUICK_BATH,
    }
    return stations.changed(station, changes)


async def fill(part, **fields):
    for name, value in fields.items():
        field = part.locator(f'[data-field="{name}"]')
        await (field.select_option(value) if name == "method" else field.fill(value))


@pytest.mark.soak
async def test_pasted_rows_are_booked_and_the_order_gains_an_item(tab, tmp_path):
    station = stations.changed(lab_for_orders(), {"methods.resistor-100.repeats": 1})
    sheet = "Serial\tNominal\tMax current\tMethod\nP-1\t100 ohm\t{}\tresistor-100\n"
    shown = tab.locator("#page")
    async with (
        running(station, tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address(), Archive(tmp_path / "data")) as page,
    ):
        await tab.goto(f"{page.url}#page=orders")
        await tab.get_by_role("link", name="New order").click()
        await fill(tab, number="9", sheet=sheet.format("0.1 mA"))
        await answer(tab, "Book the order", "They are in place")
        await expect(shown).to_contain_text("item P-1 (the pasted text, line 2)")
        await fill(tab, sheet=sheet.format("10 mA"))
        await answer(tab, "Book the order", "They are in place")
        await expect(tab.locator(".prompt")).to_contain_text("put P-1 in slot-1")
        await tab.get_by_role("link", name="Add items").click()
        await tab.get_by_role("button", name="Add an item").click()
        await fill(tab.locator(".item").nth(1), serial="P-2", specification="-5 to 20 ppm")
        await answer(tab, "Book the order", "They are in place")
        await expect(shown).to_contain_text("wave 2")
        with read_store(tmp_path / "data") as store:
            assert 'specification = ["-5 ppm", "20 ppm"]' in store.calibrations.order("9").text


@pytest.mark.soak
async def test_a_displays_value_is_typed_and_questioned_on_the_page(tab, tmp_path):
    station = deliveries.document({"simulation.resistors.DT": {"display_offset": "0 K"}})
    prompt, dialog = tab.locator(".prompt"), tab.locator("dialog")
    async with (
        running(station, tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address()) as page,
    ):
        await lab.daemon.orders.book(orders.order("O-1", indicator(30, resolution="0.1 K")))
        await tab.goto(page.url)
        await expect(prompt).to_contain_text("put DT in bath")
        await answer(tab, "Confirm O-1-DT", "It is done")
        for value, asked in (("3o", "near 30 degC"), ("3,0", "near 30"), ("30.0", "typing error")):
            await expect(prompt).to_contain_text(asked)
            await tab.get_by_role("button", name="Type the value").click()
            await expect(dialog.get_by_label("Temperature in °C")).to_be_focused()
            await tab.keyboard.type(value)
            await tab.keyboard.press("Enter")
            told = "is no temperature" if value == "3o" else "has the value"
            await expect(tab.locator("#outcome")).to_contain_text(told)
        await expect(tab.locator("#events")).to_contain_text("order O-1 is completed")
        [calibration] = await lab.store.read(lambda store: store.calibrations.of_order("O-1"))
    assert calibration.quantities["indication at 30 degC"].value == 30


@pytest.mark.soak
async def test_a_resistor_and_a_rack_go_from_the_form_to_their_certificates(tab, tmp_path):
    number, items, shown = "<b>7</b> & #8", tab.locator(".item"), tab.locator("#page")
    await tab.set_viewport_size({"width": 375, "height": 700})
    async with (
        running(lab_for_orders(), tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address(), Archive(tmp_path / "data")) as page,
    ):
        await lab.start("check")
        await tab.goto(f"{page.url}#page=orders")
        await tab.get_by_role("link", name="New order").click()
        await fill(tab, number=number, remarks=MARKUP, **{"customer.name": MARKUP})
        await fill(items, serial="A274411", method="by-hand", nominal="100 ohm")
        await fill(items, max_current="0.5 mA")
        await answer(tab, "Book the order", "They are in place")
        await expect(shown).to_contain_text("0.7 mA in A274411 is above its max_current")
        await fill(items, max_current="2 mA")
        await tab.get_by_role("button", name="Add an item").click()
        await fill(items.nth(1), serial="T-1001", method="pt100", tolerance_class="B")
        await fill(items.nth(1), min_temperature="-50 degC", max_temperature="250 degC")
        await tab.get_by_role("button", name="Add an item").click()
        await fill(items.nth(2), serial="T-1002")
        await answer(tab, "Book the order", "They are in place")

        await expect(tab.locator(".prompt")).to_contain_text("connect A274411")
        await tab.locator(".prompt button").click()
        await tab.get_by_role("button", name="It is done").click()
        await answer(tab, "Issue all 3", "Issue")
        await expect(tab.locator("#outcome")).to_contain_text("Customer's address")
        await tab.locator("#outcome").click()
        await tab.get_by_text("Details of the certificates", exact=True).click()
        await fill(tab, **{"customer.address": "1 Road", "standards.RS-adc": "Its maker, 2026"})
        await answer(tab, "Issue all 3", "Issue")
        await expect(tab.locator("dialog")).to_contain_text("fit-unchecked")
        await tab.get_by_label("Why you accept them").fill("The customer knows")
        await tab.get_by_role("button", name="Issue anyway").click()
        await tab.get_by_role("button", name=f"Withdraw {number}-2").click()
        await tab.get_by_label("Reason", exact=True).fill(MARKUP)
        await tab.get_by_role("button", name="Withdraw", exact=True).click()
        await expect(shown).to_contain_text(f"by unknown ({MARKUP})")
        async with tab.expect_download() as started:
            await tab.get_by_role("link", name=f"PDF {number}-3").click()
        with read_store(tmp_path / "data") as store:
            issued = store.calibrations.content(f"{number}-3", "pdf")
            record = store.calibrations.certificate(f"{number}-3").record
            assert record.marks_accepted == "The customer knows"
            (resistor,) = store.calibrations.of_item("A274411")
        assert (await (await started.value).path()).read_bytes() == issued
        value = resistor.quantities["resistance"]
        assert value.value == pytest.approx(100.00087, abs=2 * value.U)
        await expect(shown).to_contain_text(MARKUP)
        assert await tab.locator("[onerror], a[href=x], b").count() == 0
        assert await tab.evaluate(FITS)

        await shown.get_by_role("link", name="History").first.click()
        await expect(shown).to_contain_text("En to the one before")
        await expect(shown).to_contain_text(plus_minus(value.value, value.U, "ohm"))
        await tab.get_by_role("link", name="Checks").click()
        await expect(shown).to_contain_text("check on bridgein control")
        await tab.get_by_role("link", name="Run 1").click()
        await expect(shown).to_contain_text("R-100 against RS-100")
        await expect(shown.locator(".trace").first.locator(".point")).to_have_count(10)
        assert await tab.evaluate(FITS)


@pytest.mark.soak
async def test_text_stays_text_it_fits_a_phone_and_it_says_when_it_is_stale(tab):
    def no_broker():
        raise OhmdError("no broker")

    certificates = [
        {"value": 100 + n * 1e-5, "U": 1e-5, "k": 2, "date": f"202{n}-01-01", "due": None}
        for n in range(3)
    ]
    faulty = {"driver": MARKUP, "state": "fault", "identity": MARKUP, "fault": MARKUP}
    messages = [
        status(station="other", state="offline"),
        status(
            alarms=[MARKUP],
            notices=[f"{MARKUP} is overdue", "WS is due for calibration"],
            jobs={MARKUP: MARKUP},
            instruments={MARKUP: faulty},
            runs=[RUNNING | {"prompt": MARKUP}],
        ),
        description(standards={MARKUP: certificates}),
        event(1, "run-queued", text=MARKUP),
        *(reading(n, 1 + n % 3 * 1e-7, step=MARKUP) for n in range(2, 20)),
        result(20, inputs=(MARKUP, "b"), flags=[MARKUP], unknowns=[MARKUP], chain=[MARKUP]),
    ]
    await tab.set_viewport_size({"width": 375, "height": 700})
    async with serve_page(no_broker, Address()) as page:
        for message in messages:
            page.cache.station(message.station).take(message, "live")
        await tab.goto(page.url)
        await expect(tab.locator("#attention")).to_contain_text(f"{MARKUP} is overdue")
        for part in ("attention", "queue", "instruments", "events", "run", "results"):
            await expect(tab.locator(f"#{part}")).to_contain_text(MARKUP)
        assert await tab.evaluate("document.documentElement.scrollWidth") <= 375
        await tab.get_by_role("link", name="History").click()
        await expect(tab.locator("#page")).to_contain_text("was given no store of test")
        await expect(tab.locator("#page")).to_contain_text(MARKUP)
        await expect(tab.locator("#page .errorbar")).to_have_count(4)
        assert await tab.locator("[onerror], a[href=x]").count() == 0
        assert "SIMULATED" not in (await tab.locator("body").inner_text()).upper()
        assert await tab.evaluate("document.documentElement.scrollWidth") <= 375
        await expect(tab.locator("#banners")).to_have_text("These data are stale: no broker")
        await expect(tab.get_by_role("button", name="Confirm job")).to_be_disabled()
        await tab.get_by_role("link", name="Bench").click()
        await tab.locator("#stations").get_by_text("other").click()
        await expect(tab.locator("#results")).to_contain_text("No result yet")
    await expect(tab.locator("#banners")).to_contain_text("ohmd web has not answered")
