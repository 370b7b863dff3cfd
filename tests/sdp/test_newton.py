"""The parts of a step: single precision, refinement, the weighted path and the watch for drift."""

from itertools import islice

import numpy as np
import pytest
from helpers import smooth

import pep_design as pep
from pep_design.sdp.backends import solve_once
from pep_design.sdp.interior.path import cold_start, follow_path
from pep_design.sdp.interior.precision import Precision, SingleSystem
from pep_design.sdp.interior.residuals import refine
from pep_design.sdp.interior.schur import Terms
from pep_design.sdp.options import Options
from pep_design.sdp.program import Program
from pep_design.sdp.search.watches import DriftWatch


def random_system(spread, stiffness, rows=300, size=30):
    """Its rows have sizes up to 10^spread apart, and the first few have no terms."""
    generator = np.random.default_rng(0)
    owners = np.sort(np.append(np.arange(5, rows), generator.integers(5, rows, 20)))
    sizes = 10.0 ** generator.uniform(-spread, spread, rows)
    left, right = generator.standard_normal((2, len(owners), size))
    terms = Terms(left * sizes[owners, None], right, owners, rows)
    return terms, stiffness * sizes**2, sizes[:, None] * generator.standard_normal((rows, 4)), sizes


@pytest.mark.parametrize("spread", [0, 60])
def test_single_precision_solves_the_same_system_at_any_scale(spread):
    terms, diagonal, values, sizes = random_system(spread, 30.0)
    system, entries = Precision().factored(terms, diagonal, values), terms.entries()
    change, free = np.random.default_rng(1).standard_normal(300) / sizes, np.arange(1.0, 5.0)
    found = system.solve(entries @ (change @ entries) + diagonal * change - values @ free, change @ values)
    assert isinstance(system, SingleSystem)
    assert found[0] * sizes == pytest.approx(change * sizes, abs=1e-2)
    assert found[1] == pytest.approx(free, abs=1e-2)


def test_dependent_rows_end_single_precision_for_the_rest_of_the_path():
    precision = Precision()
    assert not isinstance(precision.factored(*random_system(0, 1e-9, size=10)[:3]), SingleSystem)
    assert not isinstance(precision.factored(*random_system(0, 30.0)[:3]), SingleSystem)


def test_refinement_mends_a_factor_that_is_wrong_in_a_few_directions():
    exact = np.linspace(1, 2, 50)
    wrong = np.where(np.arange(50) < 3, 1e3, 1.0) * exact
    solution, residual = np.zeros(50), -np.ones(50)
    refine(solution, residual, lambda r: (-r / wrong, -r * exact / wrong), np.ones(50), lambda r: abs(r).max() / 1e-9)
    assert solution == pytest.approx(1 / exact, rel=1e-7)


@pytest.mark.parametrize("weight", [1.0, 0.1, 0.01])
def test_the_rows_weight_changes_the_path_and_not_its_end(weight):
    program = pep.analyze(pep.methods.gd(3), smooth())._evidence.compiled.program
    end = next(each for each in follow_path(program, cold_start(program, weight)) if each.error < 1e-8 * each.dual)
    assert end.dual == pytest.approx(solve_once(program, Options()).multipliers @ -program.constants, rel=1e-6)
    *_, held = islice(follow_path(program, cold_start(program, weight), 1e-2), 20)
    products = (held.iterate.slacks * held.iterate.multipliers)[program.inequality]
    assert np.median(products) / np.mean(held.iterate.spectrum**2) == pytest.approx(weight, rel=0.5)


@pytest.mark.parametrize("bound", [4.0, np.inf])
def test_only_an_optimum_at_infinity_is_taken_for_drift(bound):
    """Maximize -|u|^2 + 1 with <u, v> >= 1, and |v|^2 <= bound."""
    u, v = np.eye(2)
    rows = 2 if np.isinf(bound) else 3
    left, right, constants = np.array([-u, -u, v]), np.array([u, v, v]), np.array([1.0, 1.0, -bound])
    program = Program.from_factors(
        left[:rows], right[:rows], np.arange(rows), np.zeros((rows, 0)), constants[:rows], np.zeros(rows, bool)
    )
    watch = DriftWatch()
    solution = solve_once(program, Options(), pause=watch)
    assert watch.drifting == np.isinf(bound)
    assert program.evaluate(solution.instance)[0] == pytest.approx(1 - 1 / bound, rel=1e-2)
