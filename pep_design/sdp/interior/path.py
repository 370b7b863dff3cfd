"""A primal-dual interior-point method, for factored programs and for programs over many small blocks.

Homogeneous self-dual embedding, Nesterov-Todd scaling, Mehrotra's corrector. The Gram matrix is only ever
held as basis @ diag(spectrum) @ basis.T, and every residual is computed in that basis. A worst case of
1e-17 then loses no more digits than one of order 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...array_types import Array, Mask
from ...resources import keep_freed_memory
from ..program import Program
from .iterate import Iterate, Progress
from .split import cone_of, respects
from .step import Linearization
from .systems import RowsIn, direct_system, iteration_work

__all__ = ["HELD_GAP", "Iterate", "Progress", "cold_start", "follow", "follow_path", "iteration_work", "warm_start"]

MAX_ITERATIONS = 250
# Paths with many rows are held at this gap. Closer to a degenerate optimum, Newton steps are too inexact to
# restore feasibility.
HELD_GAP = 5e-8
_LEAST_ROOM, _VIOLATIONS = 1e-4, 3.0  # a new row starts with a slack of this share of its size, or so many violations
_COSTLY = 2e8  # operations in an iteration, from which one more solve with its factor is cheap
_SPECTRAL = 80.0  # times the cube of a block's order: the same for the eigenvalues that go with that solve
_TINY = 1e-150  # its square is still a normal number


def cold_start(program: Program, row_weight: float = 1.0) -> Iterate:
    return Iterate.identity(program, cone_of(program), row_weight)


def warm_start(program: Program, iterate: Iterate, known: Mask, least_room: float = _LEAST_ROOM) -> Iterate:
    """Extend an iterate on the `known` rows of a bounded program to all its rows.

    The result is not embedded: its steps remove residuals at once, so the new rows bite while there is room to move.
    """
    slacks, multipliers = np.zeros((2, program.row_count))
    slacks[known], multipliers[known] = iterate.slacks, iterate.multipliers
    instance = iterate.instance
    new = ~known & program.inequality
    room = np.maximum(least_room * program.magnitudes(instance), _VIOLATIONS * abs(program.evaluate(instance)))
    slacks[new] = np.maximum(room[new], _TINY)
    mean = np.sum(iterate.spectrum**2) / max(program.dimension, 1)
    multipliers[new] = iterate.row_weights * mean / slacks[new]
    return replace(iterate, slacks=slacks, multipliers=multipliers, surplus=0.0)


def follow_path(program: Program, iterate: Iterate, least_gap: float = 0.0) -> Iterator[Progress]:
    """`follow` for a factored program, with Newton systems that are solved directly."""
    if not (iterate.cone.whole or respects(program, iterate.cone)):
        iterate = iterate.merged()
    eigenvalue_work = _SPECTRAL * max(group.shape[1] for group in iterate.cone.members) ** 3
    recentring = iteration_work(program) > max(_COSTLY, eigenvalue_work)
    return follow(direct_system(program, iterate.cone), iterate, least_gap, recentring)


def follow(
    rows_in: RowsIn,
    iterate: Iterate,
    least_gap: float = 0.0,
    recentring: bool = False,
    reweigh: Callable[[], Array] | None = None,
) -> Iterator[Progress]:
    """Yield each iterate until arithmetic allows no further step. The caller decides when to stop.

    The relative gap is not pushed below `least_gap`; from there on, steps only restore feasibility.
    `rows_in` gives a program's rows in a basis, and decides how Newton systems are solved.
    `reweigh` gives the rows' weights after each step.
    """
    keep_freed_memory()
    for _ in range(MAX_ITERATIONS):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                point = Linearization(rows_in(iterate.cone, iterate.basis), iterate)
                progress = point.progress()
            yield progress
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                iterate = point.advance(least_gap, recentring)
        except (np.linalg.LinAlgError, ArithmeticError):
            return
        iterate = replace(iterate, row_weights=reweigh()) if reweigh else iterate
