"""Drives a report's page in headless Chromium: no console error, no request, and every control."""

import os
import shutil
from collections.abc import Iterator

import pytest
from common import meshbench
from playwright.sync_api import Page, expect, sync_playwright

ODD_NAME = '<img src=x onerror="alert(1)">'
SUITE = f"""
sequences = ["synth:figure:vertices=300,frames=8", "synth:cloth:vertices=200,frames=8"]
codecs = ["draco", "harmonic", {{ name = "meshopt", label = '{ODD_NAME}' }}]
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory: pytest.TempPathFactory) -> str:
    folder = tmp_path_factory.mktemp("page")
    (folder / "suite.toml").write_text(SUITE)
    meshbench("run", folder / "suite.toml", "--out", folder / "out")
    # Alone in a folder, the page shows that it needs no other file.
    return (folder / "out/index.html").rename(folder / "alone.html").as_uri()


@pytest.fixture
def page(address: str) -> Iterator[Page]:
    faults, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("google-chrome"),
            chromium_sandbox=os.geteuid() != 0,
        )
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_a_chart_comes_first_and_then_the_answer(page):
    lead = page.locator("svg").first
    expect(lead).to_be_in_viewport(ratio=1)
    expect(lead.locator("g.key").first).to_have_attribute("data-curve", "harmonic")
    page.locator(".tabs button").nth(1).click()
    expect(page.locator("svg").locator("visible=true").first).to_contain_text("cloth")
    expect(page.locator("table").first).to_contain_text("% less rate")
    expect(page.locator("table").first).to_contain_text("harmonic")


def test_a_switch_hides_its_curve_in_every_chart_and_the_legend_brings_it_back(page):
    marks = page.locator("g[data-curve=draco]:not(.key) [data-hint]").locator("visible=true")
    before = marks.count()
    assert before >= 16
    page.locator(".switches input[value=draco]").uncheck()
    assert marks.count() == 0
    page.locator("g.key[data-curve=draco] text").first.click()
    assert marks.count() == before
    expect(page.locator(".switches input[value=draco]")).to_be_checked()


def test_pointing_at_a_curve_fades_the_others(page):
    def opacity(curve):
        group = page.locator(f"g[data-curve={curve}]:not(.key)").first
        return float(group.evaluate("group => getComputedStyle(group).opacity"))

    for pointed in ("g.key[data-curve=draco] text", ".switches label:has([value=draco])"):
        page.locator(pointed).first.hover()
        assert opacity("draco") == 1 and opacity("harmonic") < 0.3
        page.locator("h1").hover()
        assert opacity("harmonic") == 1


def test_the_metric_can_be_switched(page):
    charts = page.locator(".charts:has(select)").first
    shown = charts.locator("figure").locator("visible=true")
    expect(shown).to_contain_text("KG error")
    charts.locator("select").select_option(index=1)
    expect(shown).to_contain_text("RMSE")
    expect(shown).not_to_contain_text("KG error")


def test_a_point_shows_its_parameters_on_hover(page):
    page.locator("g[data-curve=draco] [data-hint*='bits=7']").first.hover()
    expect(page.locator("#hint")).to_be_visible()
    expect(page.locator("#hint")).to_contain_text("bits=7")


def test_pictures_load_and_a_name_stays_text(page):
    widths = page.locator("img").evaluate_all(
        "images => Promise.all(images.map(i => (i.loading = 'eager', i.decode())"
        ".then(() => i.naturalWidth)))"
    )
    assert widths and min(widths) > 100
    expect(page.locator(".switches")).to_contain_text(ODD_NAME)
