"""Twelve items go from a pasted sheet to twelve certificates, in headless Chromium."""

import pytest
from playwright.async_api import expect

from ohmd.web.address import Address
from ohmd.web.archive import Archive
from ohmd.web.server import serve_page
from support import twelve_items
from support.lab import running
from web.test_browser import answer, browser, fill, tab  # noqa: F401 (two are fixtures)

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.soak]


async def test_a_delivery_on_the_page(tab, tmp_path):  # noqa: F811
    issue = tab.get_by_role("button", name="Issue all 12")
    async with (
        running(twelve_items.quick_station(), tmp_path) as lab,
        serve_page(lambda: lab.daemon.endpoint, Address(), Archive(tmp_path / "data")) as page,
    ):
        await tab.goto(f"{page.url}#page=orders")
        await tab.get_by_role("link", name="New order").click()
        customer = {"customer.name": "Example Ltd", "customer.address": "1 Example Road"}
        await fill(tab, number=twelve_items.NUMBER, sheet=twelve_items.SHEET, **customer)
        await answer(tab, "Book the order", "They are in place")
        while True:
            await expect(tab.locator(".prompt").or_(issue).first).to_be_visible(timeout=120_000)
            if await issue.count():
                break
            asked = await tab.locator(".prompt").first.text_content()
            prompt = tab.locator(".prompt").filter(has_text=asked)
            await prompt.get_by_role("button").first.click()
            if value := twelve_items.shown_in(asked):
                await tab.locator("dialog").get_by_label("Temperature in °C").fill(value)
                await tab.keyboard.press("Enter")
            else:
                await tab.get_by_role("button", name="It is done").click()
            await expect(prompt).to_have_count(0)
        await answer(tab, "Issue all 12", "Issue")
        await expect(tab.locator("dialog")).to_contain_text("had not been commissioned")
        await tab.get_by_label("Why you accept them").fill("It is a simulation")
        await tab.get_by_role("button", name="Issue anyway").click()
        last = tab.get_by_role("link", name=f"PDF {twelve_items.NUMBER}-12")
        await expect(last).to_be_visible(timeout=60_000)
    twelve_items.judge(tmp_path / "data")
