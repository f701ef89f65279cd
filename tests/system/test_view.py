"""The 3D view, opened in a browser that has no network."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, MATT, ROOT, box, study
from matplotlib.image import imread
from playwright.sync_api import sync_playwright

import mcpt
from mcpt.model.meshes import area_vectors
from mcpt.plots import view
from mcpt.plots.view import thinning

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
BLENDER = DATA / "inputs" / "obj-blender-y-up" / "link.yaml"
HOSTILE = "</script><img src=x onerror=\"document.title='run'\"><b>b</b> &amp; $5 %{x} {0}"
CELLS = {f"receiver.position_m.{axis}": list(range(-45, 50, 10)) for axis in (0, 1)}


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]  # WebGL without a graphics card
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def open_view(browser, command):
    context = browser.new_context(offline=True, viewport={"width": 900, "height": 700})
    context.set_default_timeout(180_000)
    faults = []

    def opened(*arguments):
        assert command("plot", *arguments, "-o", "view.html")[0] == 0
        page, address = context.new_page(), Path("view.html").resolve().as_uri()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        page.wait_for_selector(".legend")
        return page

    yield opened
    context.close()
    assert not faults


def covered_by(page, name):
    """Which pixels change when the traces whose names start so are hidden."""
    before = imread(io.BytesIO(page.screenshot()))
    hide = """name => Plotly.restyle("view", {visible: "legendonly"},
        document.getElementById("view").data.flatMap((own, at) => own.name.startsWith(name) ? [at] : []))"""
    page.evaluate(f"async name => {{ await ({hide})(name); await new Promise(requestAnimationFrame) }}", name)
    return abs(imread(io.BytesIO(page.screenshot())) - before).max(axis=2) > 0.03


@pytest.mark.parametrize(("example", "name"), [("city", "reflectance 0.15"), ("hill", "terrain")])
def test_the_site_is_drawn(open_view, example, name):
    assert covered_by(open_view(ROOT / "configs" / f"{example}.yaml"), name).mean() > 0.05


def test_a_mesh_on_its_side_looks_it(open_view):
    upright = covered_by(open_view(BLENDER), "reflectance 0.15")
    fallen = covered_by(open_view(BLENDER, "--set", "obstacles.0.up=z"), "reflectance 0.15")
    assert upright.mean() > 0.05 and fallen.mean() > 0.03
    assert (upright & fallen).sum() < 0.5 * (upright | fallen).sum()


def test_a_map_has_its_values_under_the_pointer_and_text_stays_text(open_view):
    sweep = CELLS | {"mcpt.seed": {"cases": {HOSTILE: 1}}}
    overrides = {"title": HOSTILE, "sweep": sweep, "transmitter.position_m": [0, 60, 0]}
    result = mcpt.run(study("open_air", overrides, photons=1e4), "map.h5")
    page = open_view("map.h5")
    assert page.title() == page.locator("h1").text_content() == HOSTILE
    assert f"mcpt {HOSTILE}" in page.locator(".legendtext").all_text_contents()
    assert page.locator("img, b").count() == 0

    rows, columns = np.nonzero(covered_by(page, "mcpt"))
    page.reload()
    page.wait_for_selector(".legend")
    page.mouse.move(np.median(columns) - 30, np.quantile(rows, 0.8), steps=5)
    label = page.wait_for_selector(".hovertext").text_content().replace("\u2212", "-")
    loss, error, x, y = map(float, re.findall(r"-?[\d.]+", label))
    cell = result.to_xarray().sel(dict(zip(CELLS, (x, y), strict=True)))
    assert (loss, error) == pytest.approx(
        (cell.path_loss_db.item(), cell.path_loss_stderr_db.item()), abs=0.006
    )


def test_prisms_keep_their_area():
    outline, hole = [[10, 0], [40, 0], [40, 30], [10, 30]], [[20, 10], [30, 10], [30, 20], [20, 20]]
    yard = {"shape": "polygon", "vertices_m": outline, "holes_m": [hole], "height_m": 5, "surface": MATT}
    site = study("open_air", {"obstacles": [yard]}).sweep.point(0).scene.site
    (mesh,) = thinning.obstacles(site, np.full(3, -99), np.full(3, 99), np.zeros(3), [])
    assert np.linalg.norm(area_vectors(mesh.corners), axis=1).sum() / 2 == pytest.approx(2 * 800 + 5 * 160)


def test_it_says_what_it_thins(monkeypatch):
    monkeypatch.setattr(thinning, "MOST_TRIANGLES", 30)
    monkeypatch.setattr(thinning, "MOST_ALONG_A_SIDE", 8)
    blocks = [box((x, x + 5), (0, 5), (0, 5)) for x in (100, 200, 300, 1e5)]
    result = mcpt.run(study("open_air", {"obstacles": blocks, "sweep": CELLS}, photons=100), "map.h5")
    text, notes = view.page(mcpt.load("map.h5").sweep, result)
    for words in "Of 4 buildings, the 2 nearest", "goes on beyond", "from 10 by 10 cells to 8 by 8":
        assert words in text and words in " ".join(notes)
    assert "terrain is thinned" in view.page(mcpt.load(ROOT / "configs" / "hill.yaml").sweep)[0]
    monkeypatch.setattr(thinning, "MOST_TRIANGLES", 10)
    assert "triangles are thinned" in view.page(mcpt.load(BLENDER).sweep)[0]


def test_other_kinds_have_no_view(command):
    mcpt.run(study(photons=100), "one.h5")
    assert "no map" in command("plot", "one.h5", "-o", "view.html")[2]
    for kind in "loss", "curves":
        status, _, message = command("plot", "one.h5", "--kind", kind, "-o", "other.html")
        assert status == 2 and "3D view" in message
