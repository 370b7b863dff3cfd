"""Kinds of methods that each need something of their own from the chain, or from its witnesses."""

import numpy as np
import pytest
from helpers import assert_tight, bound, smooth

import pep_design as pep
from pep_design.analysis.setting import model_of
from pep_design.model.inequalities import Inequalities
from pep_design.sdp.options import Options
from pep_design.solving.chain.search import ChainSearch
from pep_design.solving.solve import _dense_seconds
from pep_design.synthesis import rounded
from pep_design.synthesis.small_gain import rounding_errors, small_gain_bound

methods = pep.methods
MONOTONE = pep.Setting(pep.Monotone() & pep.LipschitzOperator(1.0), measure="residual")


def rows_of(method, setting):
    objective = model_of(method, setting)[0]
    return Inequalities(objective.space.problem, objective, None)


def begun(method, setting):
    search = ChainSearch(rows_of(method, setting), Options())
    search.begin()
    return search


def test_drifting_proximal_steps_get_their_average_at_once():
    search = begun(methods.optista(40), smooth(regularizer=pep.Convex()))
    assert_tight(search.result, bound("optista", 40))
    assert search.best.chain.averages and len(search._solutions) == 1


def test_a_long_composite_recursion_is_saved_and_checked_when_loaded(tmp_path):
    pep.save(pep.validate(methods.optista(40), smooth(regularizer=pep.Convex())), tmp_path / "optista.json")
    loaded = pep.load(tmp_path / "optista.json")
    assert loaded.method == methods.optista(40) and "worst_case" not in loaded.unchecked
    assert_tight(loaded.worst_case, bound("optista", 40))


@pytest.mark.parametrize(("steps", "q", "L"), [(100, 0.1, 1.0), (60, 0.5, 1e4)])
def test_the_rounding_of_a_slope_does_not_hide_a_tiny_worst_case(steps, q, L):
    setting = smooth(q, L, "distance", regularizer=pep.Convex())
    assert_tight(begun(methods.prox_item(steps, q * L, L), setting).result, bound("item", steps, q))


def test_the_run_that_never_reaches_a_kink_is_found():
    method = methods.guler2(1000)
    search = ChainSearch(rows_of(method, pep.Setting(pep.Convex())), Options())
    distance = -method.run(None, np.zeros(1), prox=lambda x, step: x - step)[0]
    assert search.lower == pytest.approx(1 / (4 * distance), rel=1e-7)


def test_a_long_algorithm_is_validated_as_a_recursion():
    result = pep.validate(methods.fpgm1(40, "a"), smooth())
    assert isinstance(result.method, pep.RecurrentMethod)
    assert_tight(result.worst_case, 2 / (40**2 + 5 * 40 + 2))


def test_several_pair_conditions_count_towards_the_cost_of_the_dense_search():
    one = rows_of(methods.feg(201), pep.Setting(pep.Monotone(), measure="residual", oracle="operator"))
    assert _dense_seconds(rows_of(methods.feg(201), MONOTONE)) > 4 * _dense_seconds(one)


def test_a_chain_of_large_blocks_is_not_tried_before_a_cheaper_dense_search(monkeypatch):
    generator = np.random.default_rng(0)
    banded = np.eye(30) + np.triu(np.tril(generator.uniform(0, 0.02, (30, 30))), -5)
    assert ChainSearch(rows_of(pep.FixedStepMethod(banded), smooth()), Options()).seconds > 0
    monkeypatch.delattr(ChainSearch, "begin")
    assert pep.analyze(pep.FixedStepMethod(banded), smooth()).status == "tight"


def test_a_chain_that_was_given_up_still_gives_its_bound():
    rows = rows_of(methods.CATALOGUE["ogm-og"].build(12), pep.Setting(pep.SmoothConvex(), "best-gradient"))
    hopeful, plain = ChainSearch(rows, Options()), ChainSearch(rows, Options())
    hopeful.begin(hopeful=True)
    assert hopeful.is_refuted and hopeful.best is None
    hopeful.finish()
    plain.finish()
    assert hopeful.upper == pytest.approx(plain.upper, rel=1e-9) and plain.best is not None


def test_a_useless_bound_is_worth_more_rows_at_any_effort():
    search = ChainSearch(rows_of(methods.feg(21), MONOTONE), Options(effort=0))
    search.finish()
    assert search.upper == pytest.approx(4 / 11**2, rel=1e-6)


@pytest.mark.parametrize("measure", ["distance", "gap", "gradient"])
def test_the_rounded_matrix_keeps_nearly_all_of_a_tiny_guarantee(measure):
    setting, method = smooth(0.01, 7.0, measure), pep.factor(methods.item(150, 0.01)).method
    value = begun(method, setting).upper
    assert value < small_gain_bound(method, rounding_errors(method), setting, value, Options()) < 1.01 * value


def test_the_errors_of_all_of_h_are_found_only_where_they_could_be_of_use(monkeypatch):
    widths, moves = [], rounded.moves

    def counted(recursion, gradients, less):
        widths.append(gradients.shape[1])
        return moves(recursion, gradients, less)

    monkeypatch.setattr(rounded, "moves", counted)
    result = pep.design(smooth(0.1), 60)
    found = rounded.matrix_worst_case(result.method, result.setting, result.worst_case, Options(), 0)
    assert result.worst_case.lower < found.upper < 1.01 * result.worst_case.upper and max(widths) < 60


def test_the_conditional_gradient_method_has_a_guarantee_on_the_chain():
    setting = smooth(regularizer=pep.Indicator(diameter=1.0), oracle="linear")
    exact = pep.analyze(methods.frank_wolfe(8), setting)
    assert exact.status == "tight" and exact.value < begun(methods.frank_wolfe(8), setting).upper < 2 / (8 + 2)
    with pytest.warns(pep.AccuracyWarning):
        assert pep.analyze(methods.frank_wolfe(100), setting).upper < 2 / (100 + 2)
