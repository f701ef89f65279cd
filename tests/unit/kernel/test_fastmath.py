import numpy as np
import pytest
from kernel_harness import apply

from mcpt.kernel.simd import fastmath
from mcpt.kernel.simd.compiling import inline

pytestmark = pytest.mark.compiles

COUNT = 200_000
SMALL = np.geomspace(1e-30, 1, COUNT)


def single(*parts):
    return np.concatenate(parts).astype(np.float32).astype(float)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", single(np.linspace(-86, 87, COUNT), SMALL, -SMALL)),
        ("expm1", single(np.linspace(-200, 87, COUNT), SMALL, -SMALL)),
        ("log", single(np.geomspace(1e-37, 1e37, COUNT), np.linspace(0.5, 2, COUNT))),
        ("log1p", single(SMALL, -SMALL[:-1], 1e6 * SMALL, np.linspace(-0.999999, 1, COUNT))),
    ],
)
def test_relative_error(name, x):
    function = getattr(fastmath, name)
    np.testing.assert_allclose(
        apply(inline(lambda x, _, __: function(x)), x), getattr(np, name)(x), rtol=4e-7, atol=0
    )


def test_exp_underflows_to_zero():
    assert not apply(inline(lambda x, _, __: fastmath.exp(x)), [-87.5, -1e30, -np.inf]).any()


def test_sincos():
    sine = inline(lambda x, _, __: fastmath.sincos(x)[0])
    x = single(np.linspace(-3.141592, 3.141592, COUNT))
    assert np.abs(apply(sine, x) - np.sin(x)).max() < 3e-7
    assert np.abs(apply(inline(lambda x, _, __: fastmath.sincos(x)[1]), x) - np.cos(x)).max() < 3e-7
    np.testing.assert_allclose(apply(sine, SMALL), np.sin(single(SMALL)), rtol=3e-7, atol=0)


def test_atan2():
    angles = np.concatenate([np.linspace(-np.pi, np.pi, COUNT), np.geomspace(1e-20, 1, COUNT)])
    radii = np.random.default_rng(0).lognormal(0, 5, len(angles))
    y, x = single(radii * np.sin(angles)), single(radii * np.cos(angles))
    found = apply(inline(lambda y, x, _: fastmath.atan2(y, x)), y, x)
    np.testing.assert_allclose(found, np.arctan2(y, x), rtol=4e-7, atol=0)
