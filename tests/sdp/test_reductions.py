"""Programs that lose their equalities before the solve, against the plain route and closed forms."""

import itertools

import pytest
from helpers import assert_tight

import pep_design as pep
from pep_design.sdp.presolve import splitting
from pep_design.sdp.search import diagnosis, reductions


def cyclic_descent(constants, steps, runs=1):
    problem = pep.Problem()
    f = problem.function(pep.BlockSmooth(constants))
    star, total = problem.minimizer(f), 0
    for _ in range(runs):
        x = problem.point()
        problem.require(pep.sqnorm(x - star) <= 1)
        for block in itertools.islice(itertools.cycle(range(len(constants))), steps):
            x = x - f.blocks(f.grad(x))[block] / constants[block]
        total = total + f(x) - f(star)
    return problem.maximize(total)


def descent_on_a_rotation(steps, step=0.5):
    """The operator is only ever applied twice, so every second vector may be negated."""
    problem = pep.Problem()
    rotation, x = problem.operator(pep.SkewSymmetricMap(1)), problem.point()
    problem.require(pep.sqnorm(x) <= 1)
    for _ in range(steps):
        x = x + step * rotation(rotation(x))
    return problem.maximize(pep.sqnorm(rotation(x)))


class SmoothBySharedUnknowns(pep.FunctionClass):
    """Each inequality as two matrices, whose corners add up to its slack."""

    single_valued = exact = True

    def joint(self, record):
        conditions = []
        for i, j in itertools.permutations(record.samples, 2):
            room = i.f - j.f - j.g @ (i.x - j.x) - pep.sqnorm(i.g - j.g) / 2
            part, spare = i.x.space.value(), i.x.space.value()
            conditions += [pep.psd([[part, spare], [spare, room]]), pep.psd([[room - part, spare], [spare, room]])]
        return conditions


@pytest.fixture
def reduced(monkeypatch, dense):
    """The kinds of reductions whose answers have reached the audit. The plain search after them is an error."""
    kinds, lift, search, originals = [], reductions.Smaller.lift, diagnosis.Search, []

    def noting(self, found):
        kinds.extend(type(step).__name__ for step in self.steps)
        originals.append(self.original)
        return lift(self, found)

    def on_smaller_only(program, *arguments, **options):
        assert program not in originals, "the audit has refused the smaller program's answer"
        return search(program, *arguments, **options)

    monkeypatch.setattr(splitting, "_LEAST_DROPPED", 10)
    monkeypatch.setattr(reductions.Smaller, "lift", noting)
    monkeypatch.setattr(diagnosis, "Search", on_smaller_only)
    return kinds


@pytest.mark.parametrize("arguments", [((1, 3, 5), 3), ((1, 2), 2, 2)])
def test_the_blocks_of_a_partition_are_solved_apart(arguments, reduced, monkeypatch):
    found = cyclic_descent(*arguments)
    assert set(reduced) == {"Subspaces"}
    monkeypatch.setattr(reductions, "_REDUCTIONS", ())
    assert_tight(found, cyclic_descent(*arguments).value)


def test_a_worst_case_at_infinity_comes_back_from_the_blocks(reduced):
    """Nothing bounds the distance to the minimizer, so the steps may gain nothing."""
    problem = pep.Problem()
    f, x = problem.function(pep.BlockSmooth((1, 2))), problem.point()
    least = f(problem.minimizer(f))
    problem.require(f(x) - least <= 1)
    for block in (0, 1, 0):
        x = x - f.blocks(f.grad(x))[block] / (1 + block)
    assert_tight(problem.maximize(f(x) - least), 1.0)
    assert set(reduced) == {"Subspaces"}


def test_a_skew_map_falls_into_two_blocks(reduced):
    steps, step = 5, 0.5
    worst = 1 / (step * (2 * steps + 1))  # the squared singular value s that maximizes s (1 - step s)^(2 steps)
    assert_tight(descent_on_a_rotation(steps, step), worst * (1 - step * worst) ** (2 * steps))
    assert set(reduced) == {"Splitting"}


def test_the_unknowns_of_small_matrices_are_solved_for(reduced):
    assert_tight(pep.analyze(pep.methods.gd(5), pep.Setting(SmoothBySharedUnknowns())), 1 / 22)
    assert set(reduced) == {"Elimination"}


def test_a_split_answer_is_proven(reduced):
    found = cyclic_descent((1, 2, 4), 3)
    assert set(reduced) == {"Subspaces"}
    assert float(pep.prove(found).bound) == pytest.approx(found.value, rel=1e-4)
