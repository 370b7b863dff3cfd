import math

import numpy as np
import pytest
from helpers import assert_tight, bound, random_method, smooth

import pep_design as pep
from recipes import tuned_proximal
from recipes.published import BEST_GRADIENT, BEST_SCHEDULES


@pytest.mark.parametrize(("q", "steps"), [(q, steps) for q in BEST_GRADIENT for steps in BEST_GRADIENT[q]])
def test_gradient_from_distance(q, steps):
    result = pep.design(smooth(q, measure="gradient"), steps, short_memory=False)
    assert (result.engine, result.optimality) == ("refine", "locally optimal")
    assert_tight(result.worst_case, BEST_GRADIENT[q][steps], 1e-5)


@pytest.mark.parametrize("steps", [1, 3, 6])
def test_ogm_g_is_found_from_plain_gradient_descent(steps):
    result = pep.design(smooth(L=50, measure="gradient", initial="gap"), steps, start=pep.methods.gd(steps))
    assert_tight(result.worst_case, 50 * bound("ogm-g", steps), 1e-6)


@pytest.mark.parametrize("steps", BEST_SCHEDULES)
def test_schedules_without_momentum(steps):
    result = pep.design(smooth(), steps, form="gradient-descent")
    assert not np.tril(result.method.h, -1).any()
    assert result.worst_case.value <= BEST_SCHEDULES[steps] + 5e-7


def test_the_momentum_form_finds_ogm():
    result = pep.design(smooth(), 4, form="momentum", start=pep.methods.fgm(4))
    np.testing.assert_allclose(result.momentum.eta, pep.methods.ogm(4).eta, atol=1e-4)


@pytest.mark.parametrize(("measure", "best"), [("gap", 1.5), ("gradient", math.sqrt(2))])
def test_tuning_one_step(measure, best):
    tuned = pep.tune(lambda size: pep.methods.gd(1, size), 1.0, smooth(measure=measure))
    assert tuned.parameters[0] == pytest.approx(best, abs=1e-5) and tuned.stopped == "converged"


def test_a_proximal_family_beats_pogm_and_not_optista():
    assert 1 / (1 / bound("ogm", 5) - 2) < tuned_proximal.tuned().worst_case.value < 0.0196


def test_an_operator_family():
    """The forward step on a strongly monotone, Lipschitz operator is best at mu / L^2."""

    def contraction(parameters):
        p = pep.Problem()
        A, x = p.operator(pep.StronglyMonotone(0.5) & pep.LipschitzOperator(1)), p.point()
        x_star = p.zero(A)
        p.require(pep.sqnorm(x - x_star) <= 1)
        return pep.sqnorm(x - math.exp(parameters[0]) * A(x) - x_star)

    tuned = pep.tune(contraction, [0.3])
    assert_tight(tuned.worst_case, 0.75, 1e-6)
    assert math.exp(tuned.parameters[0]) == pytest.approx(0.5, abs=1e-3)


def test_one_method_for_several_settings():
    settings = [smooth(0.1), smooth(0.1, measure="gradient", initial_bound=0.7)]
    joint = pep.design(settings, 2, short_memory=False)
    assert (
        joint.others[0][1].value == pytest.approx(joint.worst_case.value, rel=1e-4)
        or joint.others[0][1].value < joint.worst_case.value
    )
    for alone in (pep.design(setting, 2, short_memory=False) for setting in settings):
        assert alone.worst_case.value <= joint.worst_case.value * (1 + 1e-6)
        assert joint.worst_case.value <= max(pep.analyze(alone.method, setting).value for setting in settings) * (
            1 + 1e-6
        )


def test_two_settings_balance_at_the_optimum():
    """(1 - 0.1 h)^2 against 2 (1 - 0.5 h)^2 or 2 (h - 1)^2: they meet on the last branch."""
    settings = [smooth(0.1, measure="distance"), smooth(0.5, measure="distance", initial_bound=2)]
    best = (1 + math.sqrt(2)) / (0.1 + math.sqrt(2))
    tuned = pep.tune(lambda size: pep.methods.gd(1, size), 1.0, settings)
    assert tuned.worst_case.value <= (1 - 0.1 * best) ** 2 * (1 + 1e-6)
    assert tuned.parameters[0] == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_never_worse_than_its_start_and_is_repeatable(seed):
    start, setting = random_method(seed, 2), smooth(0.05, measure="best-gradient")
    first, second = (pep.design(setting, 2, start=start, restarts=1, seed=seed) for _ in range(2))
    assert first.worst_case.value <= pep.analyze(start, setting).value
    assert first.method == second.method


def test_a_start_with_a_zero_step():
    assert_tight(pep.design(smooth(), 2, start=pep.methods.gd(2, [0, 1])).worst_case, bound("ogm", 2), 1e-5)


def test_a_time_limit_returns_the_best_so_far():
    result = pep.design(smooth(), 3, start=pep.methods.gd(3), time_limit=0)
    assert_tight(result.worst_case, 1 / 14)
    assert "time limit" in result.notes[0] and result.optimality == "not known to be optimal"


def test_ctrl_c_returns_the_best_so_far():
    def progress(message):
        if message.startswith("refinement step 3"):
            raise KeyboardInterrupt

    result = pep.design(smooth(), 3, start=pep.methods.gd(3), progress=progress)
    assert bound("ogm", 3) < result.worst_case.value < 1 / 14 and "interrupted" in result.notes[0]


def test_short_memory_has_its_cost_shown():
    def mixed(run):
        return run.f[-1] - run.f_star + pep.sqnorm(run.grad[-1])

    result = pep.design(smooth(0.1, measure=mixed), 5)
    assert result.momentum is None and "times the worst case of h" in result.notes[-1]
    assert (
        result.worst_case.value * (1 - 1e-6) <= result.short_memory.worst_case.value <= result.worst_case.value * 1.01
    )
