"""A primal-dual interior-point method, for factored programs and for programs over many small blocks.

Homogeneous self-dual embedding, Nesterov-Todd scaling, Mehrotra's corrector. The Gram matrix is only ever
held as basis @ diag(spectrum) @ basis.T, and every residual is computed in that basis. A worst case of
1e-17 then loses no more digits than one of order 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...array_types import Mask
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
_LEAST_ROOM = 1e-2  # the slack that a new row starts with, as a share of its size
_COSTLY = 2e8  # operations in an iteration, from which one more solve with its factor is cheap
_TINY = 1e-150  # its square is still a normal number


def cold_start(program: Program) -> Iterate:
    return Iterate.identity(program, cone_of(program))


def warm_start(program: Program, iterate: Iterate, known: Mask) -> Iterate:
    """Extend an iterate on the `known` rows of a bounded program to all its rows.

    The result is not embedded: its steps remove residuals at once, so the new rows bite while there is room to move.
    """
    slacks, multipliers = np.zeros((2, program.row_count))
    slacks[known], multipliers[known] = iterate.slacks, iterate.multipliers
    instance = iterate.instance
    new = ~known & program.inequality
    room = np.maximum(_LEAST_ROOM * program.magnitudes(instance), abs(program.evaluate(instance)))
    slacks[new] = np.maximum(room[new], _TINY)
    multipliers[new] = np.sum(iterate.spectrum**2) / max(program.dimension, 1) / slacks[new]
    return replace(iterate, slacks=slacks, multipliers=multipliers, surplus=0.0)


def follow_path(
    program: Program, iterate: Iterate, least_gap: float = 0.0, rows_in: RowsIn | None = None
) -> Iterator[Progress]:
    """`follow` for a factored program. Unless `rows_in` is given, Newton systems are solved directly."""
    if rows_in is not None:
        return follow(rows_in, iterate.merged(), least_gap, recentring=True)
    if not (iterate.cone.whole or respects(program, iterate.cone)):
        iterate = iterate.merged()
    return follow(direct_system(program, iterate.cone), iterate, least_gap, iteration_work(program) > _COSTLY)


def follow(rows_in: RowsIn, iterate: Iterate, least_gap: float = 0.0, recentring: bool = False) -> Iterator[Progress]:
    """Yield each iterate until arithmetic allows no further step. The caller decides when to stop.

    The relative gap is not pushed below `least_gap`; from there on, steps only restore feasibility.
    `rows_in` gives a program's rows in a basis, and decides how Newton systems are solved.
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
