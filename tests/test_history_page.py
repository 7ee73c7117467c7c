"""The page of `history`, in a real browser."""

import pytest
from common import meshbench
from made_up_history import make_history

HOSTILE = '<img src=x onerror=alert(1)> & "</svg></script><script>alert(2)</script>'
STEPS = {300: (HOSTILE, 1.2), 500: ("Break the build", None), 700: ("Predict better", 0.9)}


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    subjects = [STEPS.get(number, [f"Change {number}"])[0] for number in range(1000)]
    factors = [1] * 300 + [1.2] * 200 + [None] + [1.2] * 199 + [0.9] * 300
    meshbench(*make_history(folder, subjects, factors))
    return folder / "history/index.html"


def middle(flag):
    box = flag.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_each_step_is_marked_at_its_commit(visit, index):
    chart = visit(index).locator("svg").first
    flags = [chart.locator(f"g.flag.{kind}").first for kind in ("worse", "failed", "better")]
    worse, failed, better = (middle(flag)[0] for flag in flags)
    assert failed - worse > 50
    assert better - failed == pytest.approx(failed - worse, abs=1)
    assert "Break the build" in chart.text_content()


def test_a_subject_stays_text(visit, index):
    page = visit(index)
    assert page.locator("td", has_text=HOSTILE).count() == 2
    assert page.locator("img").count() == 0


def test_pointing_at_a_commit_names_it(visit, index):
    page = visit(index)
    flag = page.locator("svg g.flag.better").first
    flag.evaluate("flag => flag.scrollIntoView()")
    page.mouse.move(*middle(flag))
    assert "Predict better" in page.locator("#hint").inner_text()
