"""The first working set holds the rows that a proof needs, so that one small solve gives the upper end."""

import itertools

import pytest
from helpers import assert_tight

import pep_design as pep
from pep_design.model.inequalities import Inequalities
from pep_design.solving.compiling import compile_problem
from pep_design.solving.witnesses.dense import simple_witnesses


def first_rows(problem, objective):
    inequalities = Inequalities(problem, objective)
    return {inequalities.name(int(row)) for row in compile_problem(inequalities).neighbours}, len(inequalities)


def test_two_runs_are_compared_step_by_step(dense):
    p = pep.Problem()
    f, ends = p.function(pep.SmoothConvex(1, 0.1)), [p.point(), p.point()]
    p.require(pep.sqnorm(ends[0] - ends[1]) <= 1)
    for run, step in itertools.product(range(2), range(12)):
        p.label(ends[run], f"{'xy'[run]}{step}")
        ends[run] = ends[run] - f.grad(ends[run])
    objective = pep.sqnorm(ends[0] - ends[1])
    names, count = first_rows(p, objective)
    assert {f"f(x{step}, y{step})" for step in range(12)} <= names and len(names) < count / 3
    assert_tight(p.maximize(objective, effort=0), 0.9**24)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_real_run_survives_the_fixing_of_symmetries(scale):
    """Either start, and any one gradient, may be the vector that is fixed at zero."""
    p = pep.Problem()
    f, g = p.function(pep.SmoothConvex(scale, 0.1 * scale)), p.function(pep.Convex())
    ends = [p.point(), p.point()]
    p.require(pep.sqnorm(ends[0] - ends[1]) <= 1)
    for run, _ in itertools.product(range(2), range(3)):
        ends[run] = g.prox(ends[run] - f.grad(ends[run]) / scale, 1 / scale)
    compiled = compile_problem(Inequalities(p, pep.sqnorm(ends[0] - ends[1])))
    rows = compiled.program.evaluate(*simple_witnesses(compiled))
    assert rows[0] * compiled.unit == pytest.approx(0.9**6, rel=1e-9) and rows[1:].max() < 1e-12


@pytest.mark.parametrize("mu", [0.0, 0.1])
def test_inexact_steps_on_a_strongly_convex_function_are_compared_two_apart(mu):
    p = pep.Problem()
    f, x = p.function(pep.SmoothConvex(1, mu)), p.point()
    x_star = p.minimizer(f)
    p.require(f(x) - f(x_star) <= 1)
    for step in range(14):
        p.label(x, f"x{step}")
        error = p.point()
        p.require(pep.sqnorm(error) <= 0.01 * pep.sqnorm(f.grad(x)))
        x = x - f.grad(x) - error
    names, _ = first_rows(p, f(x) - f(x_star))
    assert ("f(x3, x5)" in names) == bool(mu) and "f(x3, x6)" not in names


def test_without_a_solution_every_sample_is_compared_with_the_first():
    p = pep.Problem()
    f, start = p.function(pep.SmoothConvex(1)), p.point()
    x = start
    for step in range(14):
        p.label(x, f"x{step}")
        x = x - f.grad(x)
    p.require(f(start) - f(x) <= 1)
    names, _ = first_rows(p, pep.sqnorm(f.grad(x)))
    assert "f(x0, x7)" in names and "f(x1, x7)" not in names


def test_listed_rows_show_their_samples_by_their_values():
    class Listed(pep.FunctionClass):
        single_valued = exact = True

        def joint(self, record):
            pairs = itertools.permutations(record.samples, 2)
            return [i.f >= j.f + j.g @ (i.x - j.x) + pep.sqnorm(i.g - j.g) / 2 for i, j in pairs]

    p = pep.Problem()
    f, x = p.function(Listed()), p.point()
    x_star = p.minimizer(f)
    p.require(pep.sqnorm(x - x_star) <= 1)
    for _ in range(20):
        x = x - f.grad(x)
    objective = f(x) - f(x_star)
    names, count = first_rows(p, objective)
    assert len(names) < count / 3
    assert_tight(p.maximize(objective), 1 / 82)


def test_orthogonal_parts_that_add_up_to_zero_vanish():
    p = pep.Problem()
    a, b, x = p.point(), p.point(), p.point()
    p.require(*(u @ v == 0 for u, v in itertools.combinations((a, b, -a - b), 2)), pep.sqnorm(x - a) <= 1)
    assert_tight(p.maximize(pep.sqnorm(x + b)), 1)
