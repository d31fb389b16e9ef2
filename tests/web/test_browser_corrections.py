"""A bath run, the checks of a form and the corrections, in headless Chromium."""

import pytest
from playwright.async_api import expect

from ohmd.web.address import Address
from ohmd.web.archive import Archive
from ohmd.web.server import serve_page
from support import orders, stations
from support.lab import running, until
from web.test_browser import FITS, browser, fill, tab  # noqa: F401 (two are fixtures)

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.soak]


async def give_reason(page, button, answer):
    await page.get_by_role("button", name=button, exact=True).click()
    await page.get_by_label("Reason", exact=True).fill("As agreed")
    await page.locator("dialog").get_by_role("button", name=answer).click()


async def test_a_technician_follows_a_bath_and_corrects_results(tab, tmp_path):  # noqa: F811
    limits = {"value": "100.003 ohm", "standard_deviation": "0.02 ppm"}
    check = {"procedure": "resistor", "channel": "ch", "readings": 10, "check_standard": limits}
    own = {"methods.m100": orders.METHOD | {"repeats": 3}, "jobs.check": check}
    document = stations.changed(orders.with_a_bath(), own)
    moved = stations.changed(document, {"standards.RS.value": "100.001 ohm"})
    archive = Archive(tmp_path / "data", lambda _: stations.station(moved, tmp_path))
    shown, outcome = tab.locator("#page"), tab.locator("#outcome")
    await tab.set_viewport_size({"width": 375, "height": 700})
    async with (
        running(moved, tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address(), archive) as page,
    ):
        await lab.measure()
        await tab.goto(page.url)
        await expect(tab.locator(".bath .chart").first).to_contain_text("temperature / °C")
        await expect(tab.locator(".bath tbody tr")).to_contain_text(["20 °C", "40 °C", "30 °C"])
        await expect(tab.locator("#run")).not_to_contain_text("Allan")
        assert await tab.evaluate(FITS)

        await tab.goto(f"{page.url}#page=book")
        await fill(tab, method="m100", max_current="1")
        await expect(shown.locator("small")).to_contain_text("'1' has no unit")
        await fill(tab, max_current="1 mA")
        await expect(shown.locator("small")).to_have_text("is below the method's current, 2 mA")
        await fill(tab, max_current="5 mA")
        await expect(shown.locator("[aria-invalid]")).to_have_count(0)

        await lab.daemon.orders.book(orders.order("O-1", orders.item()))
        await until(lambda: not lab.daemon.orders.open)
        await tab.goto(f"{page.url}#page=runs&run=3")
        await give_reason(tab, "Leave out run 3", "Leave it out")
        await expect(outcome).to_contain_text("Run 3 is left out")
        await tab.goto(f"{page.url}#page=runs&run=2")
        await give_reason(tab, "Revise run 2", "Revise")
        await expect(shown).to_contain_text("revision 1 (As agreed)")

        # The server now reads a file that the daemon has not loaded.
        moved = document
        await tab.get_by_role("link", name="Recall").click()
        await shown.locator("select").select_option("RS")
        await give_reason(tab, "Revise 2", "Revise them")
        await expect(outcome).to_contain_text("Run 'ohmd reload'")
        assert await tab.evaluate(FITS)

        await lab.measure("check")
        await tab.get_by_role("link", name="Checks").click()
        await give_reason(tab, "Close the doubt of run 5", "Close the doubt")
        await expect(shown).to_contain_text("with the reason “As agreed”")
