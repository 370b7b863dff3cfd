import numpy as np
import pytest
from helpers import assert_tight, bound, smooth

import pep_design as pep
from pep_design.synthesis import pipeline
from pep_design.synthesis.candidate import Candidate
from recipes import published


@pytest.mark.parametrize("kappa", published.TABLE1_GFOM)
def test_table1(kappa):
    result = pep.design(smooth(1 / kappa), 10, engine="ssep")
    np.testing.assert_allclose(result.momentum.xi, published.TABLE1_XI[kappa], atol=1e-4, rtol=0)
    np.testing.assert_allclose(result.momentum.eta, published.TABLE1_ETA[kappa], atol=1e-4, rtol=0)
    assert 1 / result.bound == pytest.approx(published.TABLE1_GFOM[kappa], rel=1e-6)
    assert (
        round(1 / result.worst_case.value, 2)
        == round(1 / result.momentum.worst_case.value, 2)
        == published.TABLE1_SSEP[kappa]
    )


@pytest.mark.parametrize("initial", published.APPENDIX_E)
@pytest.mark.parametrize("steps", range(1, 6))
def test_appendix_e(initial, steps):
    guarantee, h = published.APPENDIX_E[initial][steps - 1]
    result = pep.design(smooth(0.1, initial=initial), steps)
    assert result.engine == "minimax" and round(result.worst_case.value, 4) == guarantee
    np.testing.assert_array_equal(result.method.h.round(4), pep.FixedStepMethod(h).h)


@pytest.mark.parametrize(
    ("q", "steps", "value"),
    [
        *((0.1, N, v) for N, v in enumerate([0.10607986, 0.041760213, 0.018876474, 0.0089031061, 0.0042372696], 1)),
        *[(0.01, 10, 4.23936602e-3), (0.01, 20, 5.07165129e-4), (0.01, 40, 7.81337877e-6), (0.01, 60, 1.15711356e-7)],
        *[(0.1, 20, 4.92546581e-8), (0.1, 30, 2.458543e-11)],
    ],
)
def test_independently_computed_minimax_values(q, steps, value):
    result = pep.design(smooth(q), steps)
    assert result.bound == pytest.approx(value, rel=1e-6) and not result.notes
    assert_tight(result.worst_case, value, 1e-6)
    assert_tight(result.momentum.worst_case, value, 1e-6)


@pytest.mark.parametrize("L", [1e-6, 1.0, 1e8])
@pytest.mark.parametrize(
    ("engine", "q", "measure", "known"),
    [
        ("minimax", 0, "gap", pep.methods.ogm(9)),
        ("ssep", 0, "gap", pep.methods.ogm(9)),
        ("minimax", 0.1, "distance", pep.methods.item(9, 0.1)),
        ("minimax", 0, "best-gradient", pep.methods.ogm_og(9)),
    ],
)
def test_known_optimal_methods_are_found(engine, q, measure, known, L):
    np.testing.assert_allclose(pep.design(smooth(q, L, measure), 9, engine=engine).method.h, known.h, atol=1e-7)


def test_the_smallest_gradient_gives_the_relaxed_bound_of_ogm_og():
    result = pep.design(smooth(measure="best-gradient"), 10)
    assert (result.engine, result.optimality) == ("minimax", "optimal for a relaxation")
    assert result.bound == pytest.approx(bound("ogm-og", 10), rel=1e-9)


def test_lipschitz_functions_go_to_ssep():
    result = pep.design(pep.Setting(pep.LipschitzConvex(M=3), initial_bound=4), 8)
    assert (result.engine, result.method.step_scale) == ("ssep", pytest.approx(2 / 3))
    assert result.optimality == "optimal among all first-order methods"
    assert_tight(result.worst_case, 2)
    np.testing.assert_allclose(result.method.h, pep.methods.ssep_subgradient(8).h, atol=1e-6)


def test_exactness_is_recognized_from_the_criterion_itself():
    def own_gap(run):
        return 3 * (run.f[-1] - run.f_star)

    def weighted(run):
        return 2 * pep.sqnorm(run.x[0] - run.x_star) + 5 * (run.f[0] - run.f_star)

    assert pep.design(smooth(0.1, measure=own_gap), 3, engine="minimax").bound == pytest.approx(3 * 0.018876474)
    convex = pep.design(smooth(0.1, initial=weighted), 3)
    assert convex.engine == "minimax"
    assert_tight(
        pep.design(smooth(0.1, initial=weighted), 3, engine="refine", start=pep.methods.gd(3)).worst_case,
        convex.bound,
        1e-5,
    )


@pytest.mark.parametrize(
    ("setting", "options", "message"),
    [
        (smooth(0.1, measure="gradient"), {"engine": "minimax"}, "does not make linear.*'refine'"),
        (smooth(measure="gradient"), {"engine": "minimax"}, "bilinear.*'refine'"),
        (smooth(0.1, measure=lambda run: run.f[1] + run.f[-1] - 2 * run.f_star), {"engine": "minimax"}, "'refine'"),
        (pep.Setting(pep.LipschitzConvex()), {"engine": "minimax"}, "'ssep'"),
        (smooth(), {"engine": "ssep", "form": "momentum"}, "form.*'refine'"),
        (
            smooth(0.1, measure=lambda run: pep.sqnorm(run.x[0] - run.x_star)),
            {"engine": "ssep"},
            r"gamma\(1, 1\) is zero",
        ),
        (smooth(), {"engine": "minmax"}, "did you mean 'minimax'"),
    ],
)
def test_an_engine_that_does_not_apply_says_why(setting, options, message):
    with pytest.raises(pep.InputError, match=message):
        pep.design(setting, 3, **options)


@pytest.mark.parametrize("engine", ["minimax", "ssep"])
@pytest.mark.filterwarnings("ignore::pep_design.AccuracyWarning")
def test_design_on_another_solver(engine):
    ours, theirs = (pep.design(smooth(0.1), 3, engine=engine, solver=solver) for solver in ("interior", "clarabel"))
    np.testing.assert_allclose(theirs.method.h, ours.method.h, atol=1e-4)


def test_validation_tells_when_a_design_is_worse_than_its_bound(monkeypatch):
    monkeypatch.setattr(pipeline, "minimax", lambda *_: Candidate(pep.methods.gd(3), "minimax", 0.01))
    with pytest.warns(pep.AccuracyWarning, match="above the design's bound"):
        result = pep.design(smooth(), 3)
    assert_tight(result.worst_case, 1 / 14)
    assert [note.split(",")[0] for note in result.notes] == [
        f"validation: the worst case of {what}" for what in ("h", "the (xi")
    ]


def test_factorization_survives_gradient_descent_and_knows_its_limits():
    fit = pep.factor(pep.methods.gd(4))
    assert fit.fits and not fit.xi.any() and not fit.eta.any()
    h = [[1.5], [0.1, 1.7], [0.9, 0.0, 1.2]]
    assert not pep.factor(h).fits and "no (xi, eta) form" in str(pep.factor(h))
    assert pep.validate(pep.FixedStepMethod(h), smooth()).momentum is None
