"""Follow the central path of the whole program, for when no small working set holds the answer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ...resources import available_memory, solver_memory
from ..backends import Solution
from ..interior.direct import factoring_work
from ..interior.heavy_rows import Preconditioner
from ..interior.iterate import ROW_WEIGHT
from ..interior.iterative import IterativeRows
from ..interior.path import HELD_GAP, Iterate, Progress, cold_start, follow, warm_start
from ..interior.shared_atoms import SharedAtoms
from ..options import Options
from ..program import Program

_PATIENCE, _GAIN = 12, 0.9  # so many iterations may pass without bringing the error below this share
_INFORMATIVE, _WORTH_CHECKING = 0.5, 1e-5  # relative errors
_TYPICAL_STEPS, _TYPICAL_ITERATIONS = 3000, 40  # of conjugate gradients, and of the path
_BEYOND = 50.0  # a start that is too large costs less than one that is as much too small
_NEW_WEIGHT, _NEW_ROOM = 0.01, 0.01  # rows that join a path all at once must disturb it little
_LEAST_FACTORED, _MEMORY_SHARE = 100, 0.4


class AllRows:
    """`essential` holds row 0, all equalities, and rows that involve every value."""

    def __init__(self, program: Program, essential: Indices, budget: float) -> None:
        self.pins = _Pins(program)
        self.preconditioner = Preconditioner(SharedAtoms(self.pins.program), essential, _most_factored(program, budget))
        self.budget = budget

    @property
    def work(self) -> float:
        return self.preconditioner.work

    def start(self, embedded: bool, attained: float = 0.0) -> Iterate:
        """The embedding costs half as much again. Without it, values drift away if the dual has no interior.

        And a path crawls if it starts nearer to zero than it ends, which a large `attained` objective foretells.
        """
        start = cold_start(self.pins.program, ROW_WEIGHT)
        if embedded:
            return start
        size = max(_BEYOND * attained, 1.0)
        basis, spectrum = start.basis * size**0.25, start.spectrum * size**0.5
        return replace(start, basis=basis, spectrum=spectrum, slacks=start.slacks * size, surplus=0.0)

    def start_from(self, iterate: Iterate, rows: Indices) -> Iterate:
        """`iterate` is an early one of a path on `rows`, whose optimum must be near that of all rows."""
        known = np.isin(np.arange(self.pins.program.row_count), rows)
        return warm_start(self.pins.program, replace(iterate, row_weights=_NEW_WEIGHT), known, _NEW_ROOM)

    def follow(self, options: Options, start: Iterate) -> Iterator[Solution]:
        """The iterates that are worth checking, until they stall or the work runs out. The program must be bounded."""
        program = self.pins.program
        unchecked, least, stalled = None, np.inf, 0
        for count, latest in enumerate(self._path(start.merged()), 1):
            error = latest.error / max(abs(latest.dual), np.finfo(float).tiny)
            if options.progress:
                options.progress(f"all {program.row_count - 1} rows, iteration {count}, relative error {error:.0e}")
            if error < _INFORMATIVE:
                stalled, least = (0, error) if error < _GAIN * least else (stalled + 1, least)
                found = Solution(latest.iterate.instance, self.pins.restore(latest.iterate.multipliers))
                if error < _WORTH_CHECKING:
                    yield found
                if error == least:
                    unchecked = None if error < _WORTH_CHECKING else found
            if stalled > _PATIENCE or self.work > self.budget:
                break
        if unchecked:
            yield unchecked

    def _path(self, start: Iterate) -> Iterator[Progress]:
        """It leaves the embedding near the end, where residuals would fall no faster than the gap, which is held."""
        chosen, rows_in = self.preconditioner, partial(IterativeRows, self.preconditioner)
        for latest in follow(rows_in, start, HELD_GAP, recentring=True, reweigh=lambda: chosen.row_weights):
            if start.surplus and latest.error < _WORTH_CHECKING * abs(latest.dual):
                yield from self._path(replace(latest.iterate, surplus=0.0))
                return
            yield latest


def expected_work(program: Program) -> float:
    return 2 * _TYPICAL_STEPS * SharedAtoms(program).work


def _most_factored(program: Program, budget: float) -> int:
    """The most rows that a whole path can afford to factor, in work and in memory."""
    count, size = program.row_count, program.dimension
    while count > _LEAST_FACTORED and (
        _TYPICAL_ITERATIONS * factoring_work(count, count, size) > budget
        or solver_memory(count, size) > _MEMORY_SHARE * available_memory()
    ):
        count = int(0.9 * count)
    return count


class _Pins:
    """Values that an equality fixes at zero, as an indicator's are, taken out of all other rows.

    A row that compares two such values then reads 0 <= 0. It has no interior, so it is given some slack.
    """

    def __init__(self, program: Program) -> None:
        self.values = program.values
        no_terms = np.bincount(program.owner, minlength=program.row_count) == 0
        self.rows, self.columns = program.pins
        self.coefficients = program.values[self.rows].data
        others = sparse.diags_array(1.0 - np.isin(np.arange(program.value_count), self.columns))
        own = sparse.csr_array((self.coefficients, (self.rows, self.columns)), shape=program.values.shape)
        values = sparse.csr_array(program.values @ others + own)
        self.empty = program.inequality & no_terms & (abs(values).sum(axis=1) == 0) & (program.constants == 0)
        self.program = replace(program, values=values, constants=program.constants - self.empty)

    def restore(self, multipliers: Array) -> Array:
        """Multipliers for the original rows."""
        restored = np.where(self.empty, 0.0, multipliers)
        restored[self.rows] -= (self.values.T @ restored)[self.columns] / self.coefficients
        return restored
