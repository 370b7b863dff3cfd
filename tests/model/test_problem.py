"""Each kind of fault that users of performance estimation tools have met."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_tight, started

import pep_design as pep


def test_a_condition_on_a_sum_is_kept():
    p = pep.Problem()
    total = p.function(pep.SmoothConvex(1, 0.1)) + 2 * p.function(pep.SmoothConvex(0.5, 0.05))
    x_star, x0 = p.minimizer(total), p.point()
    p.require(total(x0) - total(x_star) <= 1)
    assert_tight(p.maximize(total(total.line_search(x0, total.grad(x0))) - total(x_star)), (0.9 / 1.1) ** 2)


@pytest.mark.parametrize(
    "function_class",
    [pep.SmoothConvex(1, 0.1), pep.Quadratic(1, 0.1), pep.RestrictedSecant(1, 0.1), pep.Lojasiewicz(1, 0.1)],
)
def test_the_order_of_declarations_does_not_matter(function_class):
    values = []
    for order in itertools.permutations(["minimizer", "run", "other"]):
        p = pep.Problem()
        f = p.function(function_class)
        for step in order:
            if step == "minimizer":
                x_star = p.minimizer(f)
            elif step == "run":
                x0 = p.point()
                x1 = x0 - 0.1 * f.grad(x0)
            else:
                p.point()
        p.require(pep.sqnorm(x0 - x_star) <= 1)
        values.append(p.maximize(pep.sqnorm(x1 - x_star)).value)
    assert values == pytest.approx([values[0]] * 6, rel=1e-7)


def test_asking_again_does_not_enlarge_the_program():
    p, f, _, x0 = started(pep.SmoothConvex())
    h = p.function(pep.Convex())
    x1 = x0 - f.grad(x0) / 3
    f(x1), h(x1)
    size = (len(p.space.vector_groups), len(p.space.value_groups))
    same = x0 - 0.1 * f.grad(x0) - (1 / 3 - 0.1) * f.grad(x0 + 0 * x1)
    f(same), f.grad(same), h(same), (f + h)(x1), h.grad(x1)
    assert (len(p.space.vector_groups), len(p.space.value_groups)) == size


def test_two_subgradients_at_one_point_may_differ():
    p = pep.Problem()
    f, x = p.function(pep.LipschitzConvex(M=3)), p.point()
    assert_tight(p.maximize(pep.sqnorm(f.grad(x) - f.grad(x))), 36)


def test_a_skew_map_has_its_diagonal_condition():
    p = pep.Problem()
    A, x = p.operator(pep.SkewSymmetricMap(L=2)), p.point()
    p.require(pep.sqnorm(x) <= 1)
    result = p.maximize(x @ A(x))
    assert result.status == "tight" and abs(result.value) < 1e-11


@pytest.mark.parametrize("fault", ["zero vector", "repeated point", "redundant equality", "zero step"])
def test_a_model_without_an_interior(fault):
    p, f, x_star, x0 = started(pep.SmoothConvex())
    x = x0
    if fault == "zero vector":
        x = x0 + (error := p.point())
        p.require(pep.sqnorm(error) <= 0)
    elif fault == "repeated point":
        f.grad(x0)
        x = p.point()
        p.require(x @ x - 2 * (x @ x0) + x0 @ x0 == 0)
    elif fault == "redundant equality":
        p.require(pep.sqnorm(x0 - x_star) == 1, 2 * pep.sqnorm(x_star - x0) == 2)
    else:
        x = x0 - 0 * f.grad(x0)
    assert_tight(p.maximize(f(x - f.grad(x)) - f(x_star)), 1 / 6)


def test_any_point_can_be_evaluated():
    p, f, x_star, x0 = started(pep.SmoothConvex())
    outsider, unused = p.point(), p.point()
    p.require(pep.sqnorm(outsider - x0) == 4)
    objective = f(x0 - f.grad(x0)) - f(x_star)
    result = p.maximize(objective)
    assert np.linalg.norm(result.evaluate(outsider) - result.evaluate(x0)) == pytest.approx(2)
    assert result.evaluate(unused).shape == result.evaluate(x0).shape
    assert result.evaluate(objective) == pytest.approx(1 / 6)
    with pytest.raises(pep.InputError, match="after solving"):
        result.evaluate(p.point())


@pytest.mark.parametrize(("measure", "initial"), [("distance", "gap"), ("gap", "gradient"), ("distance", "gradient")])
def test_unbounded_is_an_answer(measure, initial):
    result = pep.analyze(pep.methods.fgm(3), pep.Setting(pep.SmoothConvex(), measure, initial))
    assert (result.status, result.value, result.as_dict()["value"]) == ("unbounded", math.inf, None)


def test_unbounded_without_any_condition():
    p = pep.Problem()
    f, x = p.function(pep.Convex()), p.point()
    assert p.maximize(f(x)).status == p.maximize(pep.sqnorm(x)).status == "unbounded"


def test_a_point_outside_a_set_has_an_infinite_value():
    setting = pep.Setting(pep.SmoothConvex(), regularizer=pep.Indicator())
    assert pep.analyze(pep.methods.fpgm1(2, sequence="x"), setting).status == "unbounded"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p, f, x: x + pep.Problem().point(), "different problems"),
        (lambda p, f, x: x @ pep.Problem().point(), "different problems"),
        (lambda p, f, x: f(pep.Problem().point()), "different problems"),
        (lambda p, f, x: pep.Problem().require(f(x) <= 1), "different problems"),
        (lambda p, f, x: f + pep.Problem().function(pep.Convex()), "different problems"),
        (lambda p, f, x: f(x) * f(x), "not linear"),
        (lambda p, f, x: (x @ x) * x, "not linear"),
        (lambda p, f, x: x * x, "x @ y"),
        (lambda p, f, x: 1 / f(x), "not linear"),
        (lambda p, f, x: math.sqrt(x @ x), "not linear"),
        (lambda p, f, x: min(f(x), x @ x), "pep.minimum"),
        (lambda p, f, x: 0 <= f(x) <= 1, "one comparison"),
        (lambda p, f, x: x + 1, "only be combined"),
        (lambda p, f, x: math.nan * x, "finite"),
        (lambda p, f, x: f.prox(x, 0), "step"),
        (lambda p, f, x: p.require(True), "symbolic condition"),
        (lambda p, f, x: p.maximize(-pep.minimum([f(x), x @ x])), "only be maximized"),
    ],
)
def test_a_mistake_raises_where_it_is_made(mistake, message):
    p, f, _, x = started(pep.SmoothConvex())
    with pytest.raises(pep.InputError, match=message):
        mistake(p, f, x)


def test_multipliers_by_name():
    """Taylor's slides: both weights are 2 (1 - step mu) / step, and the weights scale with L."""
    p = pep.Problem()
    f, x0 = p.function(pep.SmoothConvex(L=1000, mu=100)), p.point("x0")
    x1 = p.label(x0 - f.grad(x0) / 1000, "x1")
    p.require(pep.sqnorm(f.grad(x0)) <= 1, name="start")
    multipliers = p.maximize(pep.sqnorm(f.grad(x1))).multipliers
    assert dict(multipliers) == pytest.approx({"start": 0.81, "f(x0, x1)": 1800, "f(x1, x0)": 1800}, rel=1e-4)
    with pytest.raises(KeyError, match="names look like"):
        multipliers["f(x0, x2)"]


def test_a_semidefinite_block():
    p = pep.Problem()
    x, t = p.point(), p.scalar()
    p.require(pep.sqnorm(x) <= 9, pep.psd([[pep.sqnorm(x), t], [t, 1]]))
    assert_tight(p.maximize(t), 3)


@pytest.mark.parametrize(("L", "R"), [(1e-6, 1e5), (1e8, 1e-7), (3e4, 7e3)])
def test_units_do_not_matter(L, R):
    p = pep.Problem()
    f, g = p.function(pep.SmoothConvex(L)), p.function(pep.Convex())
    x_star, x = p.minimizer(f + g), p.point()
    p.require(pep.sqnorm(x - x_star) <= R**2)
    for _ in range(3):
        x = g.prox(x - f.grad(x) / L, 1 / L)
    assert_tight(p.maximize((f + g)(x) - (f + g)(x_star)), L * R**2 / 12)


def test_problems_are_built_and_solved_side_by_side():
    def solve(steps):
        p, f, x_star, x = started(pep.SmoothConvex())
        for _ in range(steps):
            x = x - f.grad(x)
        return p.maximize(f(x) - f(x_star)).value

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(1, 9))) == pytest.approx([1 / (4 * N + 2) for N in range(1, 9)], rel=1e-7)
