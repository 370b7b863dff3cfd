import numpy as np
import pytest
from helpers import bound, smooth

import pep_design as pep

MEASURED = {
    "gap": lambda hard, x: hard.function(x),
    "distance": lambda hard, x: pep.sqnorm(x - hard.x_star),
    "gradient": lambda hard, x: pep.sqnorm(hard.function.grad(x)),
}


@pytest.mark.parametrize(
    ("initial", "values"),
    [
        ("distance", [0.10608, 0.04155, 0.01844, 0.00849, 0.00395]),
        ("gap", [0.66942, 0.31575, 0.14585, 0.06814, 0.03187]),
    ],
)
def test_independently_computed_values(initial, values):
    assert [pep.lower_bound(smooth(0.1, initial=initial), N).value for N in range(1, 6)] == pytest.approx(
        values, abs=5e-6
    )


@pytest.mark.parametrize(("setting", "name"), [(smooth(L=3), "ogm"), (smooth(0.1, 1e4, "distance"), "item")])
def test_the_zero_chain_reaches_the_closed_forms(setting, name):
    expected = bound(name, 5, 0.1) * (3 if name == "ogm" else 1)
    assert pep.lower_bound(setting, 5).value == pytest.approx(expected, rel=1e-12)
    assert pep.lower_bound(setting, 5, hard_function=True).value == pytest.approx(expected, rel=1e-7)


def test_quadratics_reach_chebyshev():
    assert pep.lower_bound(pep.Setting(pep.Quadratic(1, 0.1), "distance"), 6).value == pytest.approx(
        bound("chebyshev", 6, 0.1)
    )
    assert pep.lower_bound(pep.Setting(pep.Quadratic(2)), 6).value == pytest.approx(1 / 13**2)


@pytest.mark.parametrize("seed", range(12))
def test_no_design_and_no_run_beats_the_bound(seed):
    generator = np.random.default_rng(seed)
    q, L, steps = 10 ** generator.uniform(-2.5, -0.5), 10 ** generator.uniform(-2, 2), int(generator.integers(1, 5))
    measure, initial = list(MEASURED)[seed % 3], list(MEASURED)[seed // 3 % 3]
    setting = smooth(q, L, measure, initial)
    hard, designed = pep.lower_bound(setting, steps, hard_function=True), pep.design(setting, steps, short_memory=False)
    assert 0 < hard.value <= designed.worst_case.value * (1 + 1e-7)
    assert MEASURED[initial](hard, hard.x0) <= 1 + 1e-6
    known = [
        pep.methods.CATALOGUE[name].make(steps, {"mu": q}, {})
        for name in ("gd", "fgm", "ogm", "item", "tmm", "heavy-ball", "gfom")
    ]
    for method in [designed.method, *known]:
        x = method.run(hard.function.grad, hard.x0, L=L)
        assert MEASURED[measure](hard, x) >= hard.value * (1 - 1e-5), method.name


def test_the_hard_lipschitz_function():
    hard = pep.lower_bound(pep.Setting(pep.LipschitzConvex(2), initial_bound=9), 8)
    assert hard.value == pytest.approx(2) and pep.sqnorm(hard.x0 - hard.x_star) == pytest.approx(9)
    assert hard.function(hard.x_star) == 0
    assert hard.function(pep.methods.ssep_subgradient(8, 2, 3).run(hard.function.grad, hard.x0)) == pytest.approx(2)


def test_a_setting_without_a_bound_says_so():
    with pytest.raises(pep.InputError, match="no lower bound is known"):
        pep.lower_bound(pep.Setting(pep.SmoothNonconvex()), 3)
