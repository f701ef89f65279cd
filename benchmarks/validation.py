"""Redraws the figures under docs/figures, and prints the tables of docs/validation.md."""

import json
import math
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import ROOT, print_heading, print_machine, print_row
from helpers import EXPECTED, HARD_EXPECTED, PARTS, study
from paper import figure_5_errors, lowest_loss_shapes
from playwright.sync_api import sync_playwright
from random_scenes import order_1_z_score
from scipy import stats

import mcpt
from mcpt import plots
from mcpt.api import stored_sweep

FIGURES = ROOT / "docs" / "figures"
DRAWN = (
    "fig4",
    "fig5",
    "fig6",
    "impulse_response",
    "link_budget",
    "city",
    "wavelength",
    "visibility",
    "pointing",
    "arrival",
    "daylight",
    "year",
    "polarisation",
)
REQUESTS = {"daylight": plots.Request("ber"), "year": plots.Request("distribution", "ber_ook")}
EVERY_MODEL = {"models": ["mcpt", "analytic", "analytic_exact"]}


def example(name: str, overrides: dict | None = None) -> mcpt.Study:
    return mcpt.load(ROOT / "configs" / f"{name}.yaml", overrides or {})


def _screenshot(result: mcpt.Result, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        plots.plot_result(result, partial(stored_sweep, result), plots.Request(), Path(folder, "view.html"))
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 1100, "height": 680})
        page.goto(Path(folder, "view.html").as_uri())
        page.wait_for_selector(".legend")
        page.screenshot(path=path)


def figures() -> dict[str, mcpt.Result]:
    FIGURES.mkdir(exist_ok=True)
    results = {name: mcpt.run(example(name)) for name in DRAWN}
    for name, result in results.items():
        plots.plot_result(
            result,
            partial(stored_sweep, result),
            REQUESTS.get(name, plots.Request()),
            FIGURES / f"{name}.png",
        )
    day = results["daylight"]
    plots.plot_result(day, partial(stored_sweep, day), plots.Request("spectra"), FIGURES / "spectra.png")
    plots.plot_scene(example("link").sweep, FIGURES / "scene.png", plots.Request())
    _screenshot(results["city"], FIGURES / "view.png")
    return results


def references() -> None:
    print_heading(
        "Scene", "Loss (dB)", "Error", "Total (SE)", "Worst order (SE)", "Mean delay", "Exact", "Steps 1-3"
    )
    for scene, expected in EXPECTED.items():
        result = mcpt.run(study(scene, EVERY_MODEL, photons=1e7))
        traced, orders = result["mcpt"], np.array(expected["gain_by_order"])
        total = (traced["gain"] - expected["gain"]) / math.hypot(
            traced["gain_stderr"], expected["gain_stderr"]
        )
        errors = np.hypot(traced["gain_by_order_stderr"][1:4], expected["gain_by_order_stderr"][1:])
        paper = expected.get("analytic", {}).get("scattered")
        print_row(
            [
                scene,
                f"{traced['path_loss_db']:.3f}",
                f"{traced['gain_stderr'] / traced['gain']:.3%}",
                f"{total:+.1f}",
                f"{max((traced['gain_by_order'][1:4] - orders[1:]) / errors, key=abs):+.1f}",
                f"{traced['mean_delay_s'] / expected['mean_delay_s'] - 1:+.2%}",
                f"{result['analytic_exact']['gain'] / orders[:2].sum() - 1:+.3%}",
                f"{result['analytic']['scattered'] / paper - 1:+.3%}" if paper else "",
            ]
        )


def hard_scenes() -> None:
    print_heading("Scene", "Loss (dB)", "Error", "Reference's error", "Difference", "In SE")
    for scene, expected in HARD_EXPECTED.items():
        traced = mcpt.run(study(scene, photons=1e7))["mcpt"]
        difference = traced["gain"] - expected["gain"]
        errors = (traced["gain_stderr"], expected["gain_stderr"])
        shares = [f"{error / expected['gain']:.2%}" for error in errors]
        print_row(
            [
                scene,
                f"{traced['path_loss_db']:.3f}",
                *shares,
                f"{difference / expected['gain']:+.2%}",
                f"{difference / math.hypot(*errors):+.1f}",
            ]
        )


def real_parts() -> None:
    print_heading("Scene", "Loss (dB)", "Less the reference (dB)", "Its tolerance (dB)")
    for scene, expected in json.loads((PARTS / "expected.json").read_text()).items():
        loss = mcpt.run(mcpt.load(PARTS / f"{scene}.yaml", {"mcpt": {"photons": 1e7}}))["mcpt"][
            "path_loss_db"
        ]
        print_row([scene, f"{loss:.3f}", f"{loss - expected['path_loss_db']:+.3f}", expected["tolerance_db"]])


def papers_claims(results: dict[str, mcpt.Result]) -> None:
    print_heading("Quantity", "Here")
    offsets, errors = figure_5_errors(results["fig5"])
    ranges = results["fig5"].coords["range_m"]
    print_row(["Lambertian less uniform, no obstacle", f"{offsets.min():.3f} to {offsets.max():.3f} dB"])
    for degrees, error in zip((0, 5), errors, strict=True):
        print_row(
            [f"The paper's error at {degrees} degrees", f"{error.max():.2f} dB at {ranges[error.argmax()]} m"]
        )
    own = results["fig5"]["analytic"]["path_loss_db"] - results["fig5"]["analytic_exact"]["path_loss_db"]
    print_row(
        [
            "Steps 1-3 less exact, Fig. 5",
            f"up to {own[:, 0].max():.2f} dB Lambertian, {own[:, 1].max():.2f} dB uniform",
        ]
    )
    best = lowest_loss_shapes(results["fig6"])
    for shape in dict.fromkeys(best.values()):
        wins = [at for at in best if best[at] == shape]
        print_row(
            [f"Least loss with the {shape}", " to ".join(map(str, sorted({min(wins), max(wins)}))) + " m"]
        )
    walls = (results["fig4"]["analytic"]["path_loss_db"] - results["fig4"]["analytic_exact"]["path_loss_db"])[
        :2
    ]
    print_row(["Steps 1-3 less exact, Fig. 4's walls", f"{walls.min():.2f} to {walls.max():.2f} dB"])
    far = mcpt.run(example("fig4", {"sweep.range_m": [100, 200, 300]}))["mcpt"]["path_loss_db"]
    print_row(
        ["The 10 m wall's effect at 100, 200, 300 m", ", ".join(f"{x:+.1f}" for x in far[0] - far[2]) + " dB"]
    )
    for model in "analytic", "analytic_exact":
        alone = {"models": [model], "analytic.tolerance_db": 0.01}
        runs = [
            mcpt.run(example(name, alone), threads=1)[model]["seconds"].ravel()
            for name in ("fig4", "fig5", "fig6")
        ]
        seconds = np.concatenate(runs)
        print_row(
            [
                f"One point of `{model}` at 0.01 dB",
                f"mean {1e3 * seconds.mean():.0f} ms, at most {1e3 * seconds.max():.0f} ms",
            ]
        )


def random_scenes() -> None:
    found = {seed: z for seed in range(220) if (z := order_1_z_score(seed, 2e6)) is not None}
    z_scores = np.array(list(found.values()))
    usual = z_scores[np.abs(z_scores) < 5]
    print(f"{len(found)} random scenes with light of order 1")
    print(f"z of the {len(usual)} within 5: mean {usual.mean():+.2f}, deviation {usual.std():.2f}")
    print(f"Kolmogorov-Smirnov p of all: {stats.kstest(z_scores, 'norm').pvalue:.2f}")
    for seed in (seed for seed, z in found.items() if abs(z) > 3):
        print(
            f"scene {seed}: z {found[seed]:+.1f}; with 30 times the photons {order_1_z_score(seed, 6e7):+.1f}"
        )


if __name__ == "__main__":
    print_machine()
    references()
    print()
    hard_scenes()
    print()
    real_parts()
    print()
    papers_claims(figures())
    print()
    random_scenes()
