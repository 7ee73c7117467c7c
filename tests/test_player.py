"""Drives `view`'s page in headless Chromium, and holds what it shows against `measure`."""

import re

import numpy as np
import pytest
from common import ROOT, meshbench, read_rows
from PIL import Image
from playwright.sync_api import expect

ODD_NAME = "<img src=x onerror=alert(1)><!--<script>"
SIDE, FRAMES, WORST = 21, 20, 17
CAPTION = 44
MIDDLE = SIDE * SIDE // 2

PIXELS = """(canvas, [x, y, width]) => {
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    pen.drawImage(canvas, 0, 0);
    return [...pen.getImageData(x, y, width, 1).data];
}"""


def write_sheet(path, lift, frame):
    """A square that ripples at two edges. Its middle is lifted off the plane."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, SIDE)] * 2)
    z = 0.3 * np.where(abs(x) > 0.6, x * np.sin(3 * y + frame), 0)
    z += lift * (np.maximum(abs(x), abs(y)) < 0.35)
    lines = [f"v {a:.9f} {b:.9f} {c:.9f}" for a, b, c in zip(x.flat, y.flat, z.flat, strict=True)]
    corners = [row * SIDE + column + 1 for row in range(SIDE - 1) for column in range(SIDE - 1)]
    lines += [f"f {a} {a + 1} {a + SIDE + 1} {a + SIDE}" for a in corners]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines) + "\n")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("player")
    for frame in range(FRAMES):
        lift = 0.004 if frame == WORST else 0.0001 * (frame + 1)
        for name, height in [("original", 0), (ODD_NAME, lift), ("finer", lift / 2)]:
            write_sheet(folder / name / f"{frame:02}.obj", height, frame)
    meshbench(
        "view",
        *(folder / name for name in ("original", ODD_NAME, "finer")),
        "--out",
        folder / "page.html",
    )
    return folder


def opened(visit, path):
    page = visit(path)
    expect(page.locator("#number")).to_contain_text("frame")
    return page


@pytest.fixture
def page(visit, folder):
    return opened(visit, folder / "page.html")


def scrub(page, frame):
    page.locator("#scrub").fill(str(frame))
    expect(page.locator("#number")).to_have_text(f"frame {frame}")


def picture(page):
    return page.evaluate("document.getElementById('meshes').toDataURL()")


def middle_of_panel(page, track):
    box = page.locator("#captions > div").nth(track).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + (CAPTION + box["height"]) / 2


def measured_distance(folder, copy, frame, vertex):
    path = folder / "errors.ply"
    meshbench(
        "measure", folder / "original", folder / copy, "--error-ply", path, "--error-frame", frame
    )
    body = path.read_bytes().split(b"end_header\n")[1]
    return float(
        np.frombuffer(
            body, [("place", "<f4", 3), ("distance", "<f4"), ("colour", "u1", 3)], vertex + 1
        )["distance"][vertex]
    )


def distance_by_colour(page, x, y):
    """Reads a pixel against the colour bar and its marks, as a person would. In percent."""
    origin = page.locator("#meshes").bounding_box()
    colour = page.locator("#meshes").evaluate(PIXELS, [x - origin["x"], y - origin["y"], 1])
    bar = page.locator("#bar canvas").evaluate(PIXELS, [0, 0, 256])
    misses = np.abs(np.reshape(bar, (256, 4)) - colour).sum(axis=1)
    assert misses.min() <= 3, "the pixel has a colour of the scale"
    low, *_, high = map(float, page.locator("#marks span").all_inner_texts())
    return low * (high / low) ** (misses.argmin() / 255)


@pytest.mark.parametrize("frame", [3, 16, 19])
def test_the_colour_at_a_vertex_is_its_measured_distance(page, folder, frame):
    diagonal = float(
        re.search(
            r"diagonal ([\d.]+)", meshbench("measure", folder / "original", folder / "finer")
        )[1]
    )
    page.locator("#lit").uncheck()
    scrub(page, frame)
    for track, copy in [(1, ODD_NAME), (2, "finer")]:
        expected = measured_distance(folder, copy, frame, MIDDLE)
        x, y = middle_of_panel(page, track)
        assert distance_by_colour(page, x, y) == pytest.approx(100 * expected / diagonal, rel=0.02)
        page.mouse.move(x, y)
        vertex, shown = re.match(
            r"vertex (\d+): ([\d.e-]+)", page.locator("#probe").inner_text()
        ).groups()
        assert int(vertex) == MIDDLE and float(shown) == pytest.approx(expected, rel=0.01)


def test_the_pages_own_positions_give_the_distance_to_the_original_vertex(page):
    page.locator("#mode").select_option("displacement")
    scrub(page, 19)
    page.mouse.move(*middle_of_panel(page, 2))
    shown = re.match(r"vertex \d+: ([\d.e-]+)", page.locator("#probe").inner_text())[1]
    assert float(shown) == pytest.approx(0.001, rel=0.01)


def test_scrubbing_changes_the_picture_and_any_path_gives_the_same_frame(page):
    scrub(page, 14)
    far = picture(page)
    scrub(page, 13)
    assert picture(page) != far
    page.keyboard.press("ArrowRight")
    expect(page.locator("#number")).to_have_text("frame 14")
    assert picture(page) == far


def test_it_plays_and_jumps_to_the_worst_frame(page, folder):
    page.locator("#play").click()
    expect(page.locator("#number")).not_to_have_text("frame 0")
    page.locator("#worst").click()
    expect(page.locator("#number")).to_have_text(f"frame {WORST}")
    expect(page.locator("#play")).to_have_text("Play")
    meshbench(
        "measure", folder / "original", folder / "finer", "--per-frame", folder / "frames.csv"
    )
    rms = [float(row["surface_rms"]) for row in read_rows(folder / "frames.csv")]
    index = page.evaluate("JSON.parse(document.getElementById('index').textContent)")
    assert index["copies"][1]["errors"][0] == rms
    page.locator("#timeline").click(position={"x": 60, "y": 40})
    expect(page.locator("#number")).to_have_text("frame 0")


def test_one_camera_turns_and_zooms_every_panel(page):
    def silhouettes():
        size = page.locator("#captions > div").first.bounding_box()
        width, height = int(size["width"]), int(size["height"])
        rows = [
            page.locator("#meshes").evaluate(PIXELS, [track * width, height // 3, width])
            for track in range(3)
        ]
        return [int((np.array(row[::4]) < 255).sum()) for row in rows]

    seen = [silhouettes()]
    x, y = middle_of_panel(page, 0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 70, y)
    page.mouse.up()
    seen.append(silhouettes())
    before = picture(page)
    page.mouse.wheel(0, 150)
    page.wait_for_function(
        "before => document.getElementById('meshes').toDataURL() !== before", arg=before
    )
    seen.append(silhouettes())
    assert all(np.ptp(widths) <= 2 for widths in seen), seen
    assert abs(seen[0][0] - seen[1][0]) > 10 and seen[2][0] < seen[1][0] - 10, seen
    page.locator("#reset").click()
    assert silhouettes() == seen[0]


def test_each_mode_looks_different_and_a_name_stays_text(page):
    pictures = set()
    for mode in ("shaded", "wireframe", "distance"):
        page.locator("#mode").select_option(mode)
        pictures.add(picture(page))
    assert len(pictures) == 3
    expect(page.locator("#captions")).to_contain_text(ODD_NAME)


def test_changing_topology_plays_from_a_stream_and_a_cut_page_says_so(visit, tmp_path):
    scan = "synth:remeshed:vertices=400,frames=12"
    meshbench("encode", scan, tmp_path / "scan.mbs", "--codec=relief")
    meshbench(
        "view", scan, tmp_path / "scan.mbs", "--max-size=900K", "--out", tmp_path / "page.html"
    )
    page = opened(visit, tmp_path / "page.html")
    expect(page.locator("#notice")).to_contain_text("of 0..12")
    expect(page.locator("#mode option")).to_have_count(3)
    page.locator("#mode").select_option("shaded")
    first, last = (int(page.locator("#scrub").get_attribute(end)) for end in ("min", "max"))
    assert last > first
    for frame in (first, last):
        scrub(page, frame)
        # With another frame's triangles a panel would be a tangle, and show tinted insides.
        rows = [page.locator("#meshes").evaluate(PIXELS, [0, y, 1248]) for y in range(150, 450, 30)]
        pixels = np.reshape(rows, (10, 2, 624, 4))
        covered = pixels[..., 2] < 255
        assert (covered[:, 0] != covered[:, 1]).sum() < 0.1 * covered[:, 0].sum()
        # A smoothed outline may blend in the faces just behind it.
        inner = covered & np.roll(covered, 1, axis=2) & np.roll(covered, -1, axis=2)
        assert (pixels[..., 0] != pixels[..., 2])[inner].mean() < 0.02


def test_a_large_mesh_is_drawn_in_calls_that_firefox_takes(page):
    source = (ROOT / "harness/src/player/renderer.js").read_text(encoding="utf-8")
    source = re.sub(r"^import .*|^export ", "", source, flags=re.MULTILINE)
    record = "{drawElements: (mode, count, type, offset) => calls.push([count, offset])}"
    start = "const DECADES = 2, calls = []"
    calls = page.evaluate(
        f"() => {{ {start}; {source}; drawInBatches({record}, 4, 75000000); return calls }}"
    )
    done = 0
    for count, offset in calls:
        assert offset == 4 * done and count <= 30_000_000 and count % 6 == 0
        done += count
    assert done == 75_000_000


def write_painted_square(folder, left, right):
    """Its halves are two materials: an image that is dark below and light above, and one grey."""
    folder.mkdir()
    corners = "".join(f"v {x} {y} 0\nvt 0.5 {y}\n" for y in (0, 1) for x in (0, 0.5, 1))
    faces = "usemtl a\nf 1/1 2/2 5/5 4/4\nusemtl b\nf 2/2 3/3 6/6 5/5\n"
    (folder / "a.obj").write_text(f"mtllib a.mtl\n{corners}{faces}")
    (folder / "a.mtl").write_text(f"newmtl a\nmap_Kd a.png\nnewmtl b\nKd{f' {right / 255}' * 3}\n")
    Image.fromarray(np.uint8([[left + 100]] * 8 + [[left]] * 8)).save(folder / "a.png")


def test_textures_show_upright_and_their_error_in_luma_is_on_its_scale(visit, tmp_path):
    write_painted_square(tmp_path / "original", 50, 200)
    write_painted_square(tmp_path / "copy", 100, 200)
    path = tmp_path / "page.html"
    meshbench("view", tmp_path / "original", tmp_path / "copy", "--textures", "--out", path)
    page = opened(visit, path)
    canvas = page.locator("#meshes")

    def colour(track, right, up):
        x, y = middle_of_panel(page, track)
        return canvas.evaluate(PIXELS, [x + 100 * right, y - 100 * up, 1])[:3]

    places = [(-1, -1), (-1, 1), (1, 0)]
    for track, greys in enumerate([[50, 150, 200], [100, 200, 200]]):
        assert [colour(track, *place)[1] for place in places] == pytest.approx(greys, abs=2)
    # Half of the square is 50 levels off.
    expect(page.locator("#captions")).to_contain_text(re.compile(r"luma 17\.1\d dB"))
    page.select_option("#mode", "luma")
    expect(page.locator("#top")).to_have_value("50")
    page.wait_for_timeout(200)
    assert colour(1, -1, 1) == pytest.approx([253, 231, 37], abs=6)
    assert colour(1, 1, 0) == [68, 40, 120]
    page.select_option("#mode", "shaded")
    page.wait_for_timeout(200)
    assert len(set(colour(1, -1, 1) + colour(1, 1, 0))) == 1
