"""Instances of few dimensions among those that attain a program's optimum.

The log-det heuristic finds the rank: Fazel, Hindi, Boyd, "Log-det heuristic for matrix rank minimization". Its
solution is then cut to that rank, and Newton steps restore what the cut breaks.
"""

from dataclasses import replace

import numpy as np
import scipy.optimize

from ...array_types import Array, Mask
from ..components import blocks_of
from ..options import Options
from ..program import Instance, Program, stack
from .ends import Interval
from .estimates import lower_end
from .working_set import solve

_LOSS = 1e-6  # of the objective, given up to make room for a lower rank
_PENALTY = 1e-4
_MAX_JACOBIAN_ENTRIES = 2e6


def low_rank_instance(program: Program, interval: Interval, rounds: int) -> Instance:
    """An instance that passes the check of a lower end, at most 1e-6 below `interval.lower`."""
    assert interval.instance is not None
    best = _shortened(program, interval, interval.instance, program.dimension + 1) or interval.instance
    scales = np.maximum(np.linalg.norm(best.vectors, axis=1), 1e-2 * min(1.0, abs(interval.lower)) ** 0.5 + 1e-150)
    latest, weight = best, np.diag(1 / scales)
    for _ in range(rounds):
        if best.vectors.shape[1] == 1:
            break
        found = _penalized(program, interval, weight / np.linalg.norm(weight @ latest.vectors))
        if found is None:
            break
        latest, best = found, _shortened(program, interval, found, best.vectors.shape[1]) or best
        weight = _inverse_root(program, found.vectors / scales[:, None]) / scales
    return best


def _inverse_root(program: Program, vectors: Array) -> Array:
    """Of the damped Gram matrix, block by block. A price that joined the blocks would make one large one of them."""
    weight, damping = np.zeros((len(vectors),) * 2), 1e-2 * np.linalg.norm(vectors, 2) ** 2
    for block in (block for group in blocks_of(program) for block in group):
        squares, directions = np.linalg.eigh(vectors[block] @ vectors[block].T)
        weight[np.ix_(block, block)] = (directions / np.sqrt(squares + damping)).T
    return weight


def _penalized(program: Program, interval: Interval, weight: Array) -> Instance | None:
    """The optimum with a small price on |weight @ vectors|^2. Fixing the objective would leave no interior."""
    price, zeros = _PENALTY * abs(interval.lower), np.zeros(len(weight), np.intp)
    trace = Program.from_factors(
        -price * weight, weight, zeros, np.zeros((1, program.value_count)), np.zeros(1), np.zeros(1, bool)
    )
    both = stack([trace, program])
    merged = replace(
        program, atoms=both.atoms, terms=both.terms, weights=both.weights, owner=np.maximum(both.owner - 1, 0)
    )
    rows = np.union1d(interval.rows, np.flatnonzero(program.equality))
    found = solve(merged, np.arange(program.row_count) if program.row_count < 500 else rows, Options(effort=0.05))
    return found.instance or found.centre


def _shortened(program: Program, interval: Interval, instance: Instance, below: int) -> Instance | None:
    """The fewest principal directions, if under `below`, that can be made to pass the check of a lower end."""
    instance = _aligned(program, instance)
    norms = np.linalg.norm(instance.vectors, axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(
        instance.vectors / np.maximum(norms, 1e-4 * norms.max() + 1e-300), full_matrices=False
    )
    least, target = max(1, int((sizes > 3e-2 * sizes[0]).sum())), interval.lower - _LOSS * abs(interval.lower)
    for rank in range(least, min(below, len(sizes) + 1)):
        shorter = Instance(instance.vectors @ directions[:rank].T, instance.values)
        if lower_end(program, shorter, interval.multipliers) >= target:
            return shorter
        if rank <= min(least + 1, 6) and program.row_count * shorter.vectors.size <= _MAX_JACOBIAN_ENTRIES:
            shorter = _repaired(program, shorter, (interval.lower + target) / 2)
            if lower_end(program, shorter, interval.multipliers) >= target:
                return shorter
    return None


def _aligned(program: Program, instance: Instance) -> Instance:
    """Each block turned to its own principal axes, so that one cut suits them all."""
    vectors = instance.vectors.copy()
    for block in (block for group in blocks_of(program) for block in group):
        vectors[block] = vectors[block] @ np.linalg.svd(vectors[block])[2].T
    return Instance(vectors, instance.values)


def _repaired(program: Program, instance: Instance, target: float) -> Instance:
    """Newton steps on the rows as inequalities, with the objective's shortfall from `target` as one more."""
    yardstick = np.maximum(program.magnitudes(instance), 1e-300)
    yardstick[0] = -max(abs(target), 1e-300)
    goal = np.append(target, np.zeros(program.row_count - 1))
    lengths = np.linalg.norm(instance.vectors, axis=1)
    units = np.append(
        np.repeat(np.maximum(lengths, 1e-3 * lengths.max()), instance.vectors.shape[1]),
        np.maximum(abs(instance.values), abs(target)),
    )
    best, least = instance, np.inf
    while True:
        rows = (program.evaluate(instance) - goal) / yardstick
        worst = float(np.where(program.equality, abs(rows), rows).max())
        if not worst < least / 2:
            return best
        best, least = instance, worst
        if worst < 1e-13:
            return best
        near = np.union1d(0, np.flatnonzero(rows > -1e3 * worst - 1e-2))
        part = program.take(near)
        slopes = np.hstack([part.slopes(instance.vectors), part.values.toarray()]) / yardstick[near, None] * units
        step = worst * units * _short_step(slopes, rows[near] / worst, part.equality)
        moves, shifts = np.split(step, [instance.vectors.size])
        instance = Instance(instance.vectors + moves.reshape(instance.vectors.shape), instance.values + shifts)


def _short_step(slopes: Array, rows: Array, equality: Mask) -> Array:
    """The step that most lowers the largest linearized violation, at a small price on its l1 norm."""
    slopes, rows = np.vstack([slopes, -slopes[equality]]), np.append(rows, -rows[equality])
    count = slopes.shape[1]
    prices = np.append(np.full(2 * count, 1e-5), 1.0)
    found = scipy.optimize.linprog(prices, np.column_stack([slopes, -slopes, -np.ones(len(rows))]), -rows).x
    return np.zeros(count) if found is None else found[:count] - found[count:-1]
