"""Floating-point multipliers that survive rounding: strictly inside the dual cone, and perhaps sparse."""

from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from ..array_types import Array, Indices, Mask
from ..sdp.backends import solve_once
from ..sdp.interior.path import cold_start, follow_path, warm_start
from ..sdp.options import Options
from ..sdp.presolve.loosening import loose_vectors, loosen
from ..sdp.program import Program
from ..sdp.search.estimates import upper_end

_MOST_HELD = 50  # steps. A path that needs more has no point at its gap, since the dual has no interior.
_LEAST_SETTLED, _MOST_SETTLED = 4, 16  # steps at the gap. They are short where the primal has no interior.


def interior_multipliers(program: Program, margin: float) -> Array | None:
    """A feasible point of the central path, whose bound is above the optimum by at most the share `margin`.

    There the dual matrix is a multiple of the inverse Gram matrix, which is the most room that this margin can buy.
    """
    start = None
    for latest in follow_path(program, cold_start(program)):
        start = latest.iterate
        if latest.error < 1e3 * margin * abs(latest.dual):
            break
    if start is None:
        return None
    best, least, settled = None, np.inf, 0
    held = follow_path(program, warm_start(program, start, np.ones(program.row_count, bool)), margin)
    for latest in islice(held, _MOST_HELD):
        if latest.error <= 1.5 * margin * abs(latest.dual):
            settled += 1
            if latest.dual_error < least:
                best, least = latest.iterate.multipliers, latest.dual_error
            room = latest.iterate.spectrum.min(initial=np.inf) ** 2  # what the dual matrix has, measured like its error
            if settled >= (_LEAST_SETTLED if least < room / 2 else _MOST_SETTLED):
                break
    return best


def without_implied(program: Program, rows: Indices) -> Indices:
    """Without inequalities on values alone that equalities hold at zero, as an indicator's are.

    They always hold with no room, so their multipliers could grow without end, and drown the others in rounding.
    """
    part = program.take(rows)
    values = abs(part.values)
    is_plain = (np.bincount(part.owner, minlength=len(rows)) == 0) & (part.constants == 0) & (rows != 0)
    fixing = is_plain & part.equality & ((values > 0).sum(axis=1) == 1)
    is_free = values.T @ fixing.astype(float) == 0
    kept: Indices = rows[~is_plain | part.equality | (values @ is_free.astype(float) > 0)]
    return kept


def with_dual_interior(program: Program, rows: Indices) -> tuple[Indices, Program, Indices]:
    """The rows whose multipliers can be positive, their program with its loose vectors freed, and those vectors.

    The dual matrix must vanish on a loose vector. That gives linear equations, which may force multipliers to zero.
    """
    while True:
        part = program.take(rows)
        loose = loose_vectors(part)
        if not len(loose):
            return rows, part, loose
        freed = loosen(part, loose).program
        usable = _can_be_positive(freed)
        if usable.all():
            return rows, freed, loose
        rows = rows[usable]


def _can_be_positive(program: Program) -> Mask:
    """For each inequality, whether it has a weight in some sum of rows, less the objective, that leaves no value."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    # Such sums form a cone, so one of them gives each of those rows at least 1. The first copy counts them.
    inequalities = np.flatnonzero(program.inequality)
    columns = sparse.vstack([program.values[inequalities], program.values]).T
    signs = [(None, 0), *((None if is_equality else 0, None) for is_equality in program.equality[1:])]
    gains = np.append(np.ones(len(inequalities)), np.zeros(program.row_count))
    found = linprog(
        -gains, A_eq=columns, b_eq=np.zeros(program.value_count), bounds=[(0, 1)] * len(inequalities) + signs
    )
    usable = np.ones(program.row_count, bool)
    if found.success:
        usable[inequalities] = found.x[: len(inequalities)] > 0.5
    return usable


def sparse_rows(program: Program, rows: Indices, optimum: float, guess: Indices) -> Indices:
    """Few rows that still give `optimum`: `guess` if it is enough, thinned by a reweighted l1 penalty."""

    def suffices(subset: Indices) -> bool:
        part = program.take(subset)
        found = solve_once(part, Options())
        return found is not None and upper_end(part, found.multipliers, found.instance) <= optimum + 1e-7 * abs(optimum)

    rows = guess if len(guess) < len(rows) and suffices(guess) else rows
    part = program.take(rows)
    found = solve_once(part, Options())
    if found is None:
        return rows
    sizes = np.maximum(part.magnitudes(found.instance) / abs(optimum), 1.0)
    for _ in range(4):
        # Loosening a row in the primal puts a price on its multiplier in the dual.
        shares = abs(found.multipliers) * sizes
        prices = part.inequality * 1e-5 * abs(optimum) * sizes / (shares + 1e-3) / len(rows)
        found = solve_once(replace(part, constants=part.constants - prices), Options(tolerance=1e-12)) or found
    shares = np.where(part.inequality, found.multipliers * sizes, np.inf)
    return next((rows[shares > least] for least in (1e-3, 1e-5, 1e-8) if suffices(rows[shares > least])), rows)
