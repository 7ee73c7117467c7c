"""Drives a report's page in headless Chromium: no console error, no request, and every control."""

import os
import subprocess
from pathlib import Path

import pytest
from common import PROGRAM, meshbench
from playwright.sync_api import expect

ODD_NAME = '<img src=x onerror="alert(1)">'
SUITE = f"""
sequences = ["synth:figure:vertices=300,frames=8", "synth:cloth:vertices=200,frames=8"]
codecs = ["draco", "harmonic", {{ name = "meshopt", label = '{ODD_NAME}' }}]
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("page")
    (folder / "suite.toml").write_text(SUITE)
    meshbench("run", folder / "suite.toml", "--out", folder / "out")
    # Alone in a folder, the page shows that it needs no other file.
    return (folder / "out/index.html").rename(folder / "alone.html")


@pytest.fixture
def page(address, visit):
    return visit(address)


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


def test_a_clicked_point_gives_a_command_that_works_from_any_folder(visit, tmp_path):
    out = tmp_path / "it's here"
    meshbench("run", "--seq=synth:cloth:vertices=200,frames=4", "--codec=draco", "--out", out)
    page = visit(out / "index.html")
    page.locator("[data-hint*='bits=7']").first.click()
    command = page.locator("#command code").inner_text()
    path = {"PATH": f"{Path(PROGRAM).parent}:{os.environ['PATH']}"}
    subprocess.run(f"{command} --offline", shell=True, cwd=tmp_path, env=path, check=True)
    expect(visit(tmp_path / "view.html").locator("#captions")).to_contain_text("draco:bits=7")
