from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, box, study

import mcpt
from mcpt import plots
from mcpt.plots import maps
from mcpt.plots.canvas import Canvas


@pytest.mark.compiles
def test_one_curve_per_model_and_case():
    sweep = {"receiver.azimuth_deg": [90, 100], "transmitter.position_m.1": [150, 50, 100]}
    result = mcpt.run(study("wall", {"sweep": sweep, "models": ["mcpt", "analytic"]}))
    drawn = result.plot().axes[0].containers
    assert [curve.has_yerr for curve in drawn] == [True, True, False, False]
    assert list(drawn[3].lines[0].get_xdata()) == [50, 100, 150]
    assert list(drawn[3].lines[0].get_ydata()) == list(result["analytic"]["path_loss_db"][1, [1, 2, 0]])


@pytest.mark.compiles
def test_a_dense_sweep_is_a_map_with_buildings_marked():
    sweep = {f"receiver.position_m.{axis}": list(range(-45, 45 - 10 * axis, 10)) for axis in (0, 1)}
    result = mcpt.run(
        study("open_air", {"sweep": sweep, "obstacles": [box((0, 20), (0, 10), (0, 9))]}, photons=2000)
    )
    maps.draw(canvas := Canvas(), result)
    loss, buildings = (mesh.get_array() for mesh in canvas.figure.axes[0].collections)
    assert maps.is_dense(result)
    assert np.argwhere(~buildings.mask).tolist() == [[5, 5], [5, 6]]
    np.testing.assert_array_equal(loss.filled(np.nan), result["mcpt"]["path_loss_db"].T)
    assert "inside obstacles.0" in result["mcpt"]["note"][5, 5]


@pytest.mark.compiles
def test_users_text_is_not_typeset():
    title, label = r"$5 \broken{ or $6", r"_$\alpha^^$"
    sweep = {"mcpt.seed": {"cases": {label: 1, "b": 2}}, "receiver.area_cm2": [1, 2]}
    plots.plot_result(
        mcpt.run(study("wall", {"title": title, "sweep": sweep})),
        pytest.fail,
        plots.Request(),
        Path("figure.svg"),
    )
    drawing = Path("figure.svg").read_text().replace(r"\$", "$")
    assert title in drawing
    assert label in drawing


@pytest.mark.parametrize("kind", ["map", "response", "ber"])
@pytest.mark.compiles
def test_a_view_that_the_result_lacks_is_refused(kind):
    with pytest.raises(mcpt.InputError, match="needs"):
        plots.plot_result(mcpt.run(study()), pytest.fail, plots.Request(kind), Path("figure.png"))


def test_the_scene_of_a_map_shows_its_area_and_a_section_that_fits():
    above, section = mcpt.load(ROOT / "configs" / "city.yaml").plot().axes[:2]
    (outline,) = (line for line in above.lines if line.get_label() == "swept receiver")
    assert np.ptp(outline.get_xydata(), axis=0) == pytest.approx([395, 395], abs=0.1)
    assert np.ptp(section.get_xlim()) < 150 and np.ptp(section.get_ylim()) < 80
