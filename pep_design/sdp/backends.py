"""One solve of one program, on the chosen solver. Nothing that comes back has been checked."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..array_types import Array
from ..resources import check_memory, single_thread, solver_memory
from . import conic
from .block_units import BlockUnits
from .blocks import BlockProgram, BlockSolution, Stacks
from .interior.banded import BandedSystem
from .interior.iterate import ROW_WEIGHT
from .interior.path import Iterate, Progress, cold_start, follow, follow_path, iteration_work
from .options import Options
from .program import Instance, Program

_USABLE = 1e-2  # the relative error from which an iterate says something about the optimum
_RESTART_GAP = 0.3  # up to this relative gap, an iterate has room for more rows
_DUAL_ERROR_WEIGHT = 10.0  # the error is a first-order estimate, and alone it must carry the whole claim
_CANCELLED = 1e-5  # an optimum below this share of the objective's terms may be zero, and is measured against them
_LEAST_DENSE = 1e-22  # below it, an optimum is lost in the rounding of vectors written in terms of those of order 1
_LEAST_BLOCKS = 1e-140  # blocks have no such floor, but the path takes squares
_DIVERGED = 1e60
_CLEARLY, _FAR = 3.0, 1e4  # above a ceiling by this many estimated errors, or by this factor whatever the error
_GAIN = 0.7  # an iteration makes progress if it brings the error below this share of the last such one
_PATIENCE = 10
_PATIENCE_IF_LOST, _GROWING = 25, 10.0  # far from an optimum, a value that grows by this factor is progress too
_SPOILT = 10.0  # an accurate path whose error grows by this factor does not recover
_ACCURATE, _PATIENCE_IF_ACCURATE = 1e-7, 4  # by then a stall is the limit of arithmetic, and no passing difficulty

Pause = Callable[[Progress], bool]


@dataclass(frozen=True, eq=False)
class Solution:
    instance: Instance
    multipliers: Array
    converged: bool = True
    restart: Iterate | None = None  # an earlier iterate, central enough to go on from with more rows
    work: float = 0.0  # floating-point operations
    end: Iterate | None = None  # the iterate itself, to go on from for more accuracy


def solve_once(
    program: Program,
    options: Options,
    attained: float = -math.inf,
    give_up: Callable[[Progress], bool] | None = None,
    start: Iterate | None = None,
    pause: Pause | None = None,
) -> Solution | None:
    """`attained` is an objective value known to be feasible: only the dual side then has to reach it.

    The path goes from `start`. It ends without a solution where `give_up` says so, and with one where `pause` does.
    """
    terms = max(len(program.terms), program.row_count)
    what = f"a program with {program.row_count:,} rows and {program.dimension:,} vectors"
    if options.solver != "interior":
        entries = program.dimension**2 / 2
        check_memory(8 * (6 * terms * entries + 4 * entries**2), f"{what}, on {options.solver},")
        found = conic.solve_conic(program, options.solver)
        return None if found is None else Solution(*found, work=100 * (entries + terms) ** 3)
    start = start or cold_start(program, ROW_WEIGHT)
    if start.cone.whole:  # a system over several blocks checks its own, smaller needs
        check_memory(solver_memory(terms, program.dimension), what)
    end = _end_of(follow_path(program, start), options, attained, _LEAST_DENSE, give_up, pause)
    if end is None:
        return None
    restart, work = end.restart if end.converged else None, end.iterations * iteration_work(program)
    return Solution(end.iterate.instance, end.iterate.multipliers, end.converged, restart, work, end.iterate)


def solve_blocks(
    program: BlockProgram,
    options: Options,
    lengths: Stacks | None = None,
    attained: float = -math.inf,
    ceiling: float = math.inf,
) -> BlockSolution | None:
    """The interior-point solution, in time linear in the number of blocks if they form a chain.

    `lengths[g][b, i]` is the expected length of vector i of block b of group g. The path starts there, and
    otherwise spends about two iterations on each power of ten that the optimum is away from 1.
    `attained` is as in `solve_once`. The solve is given up once the optimum is clearly above `ceiling`.
    """
    units = BlockUnits.fit(program, lengths)

    def is_above(progress: Progress) -> bool:
        limit = ceiling / float(units.rows[0])
        return progress.primal - _CLEARLY * progress.error > limit or progress.primal > _FAR * max(limit, 1.0)

    with single_thread():
        system = BandedSystem(units.apply(program))
        path = follow(system.rows_in, Iterate.identity(system.program, system.cone))
        end = _end_of(path, options, attained / float(units.rows[0]), _LEAST_BLOCKS, is_above)
    if end is None:
        return None
    instance, multipliers = units.lift(end.iterate.block_instance), units.lift_multipliers(end.iterate.multipliers)
    return BlockSolution(instance, multipliers, end.converged, end.error, end.iterations)


@dataclass(frozen=True, eq=False)
class _End:
    iterate: Iterate  # the most accurate one, or the last if none converged
    restart: Iterate
    error: float
    iterations: int

    @property
    def converged(self) -> bool:
        return self.error <= _USABLE


def _end_of(
    path: Iterator[Progress],
    options: Options,
    attained: float,
    least_size: float,
    give_up: Callable[[Progress], bool] | None = None,
    pause: Pause | None = None,
) -> _End | None:
    """Follow `path` until it is accurate enough, stalls or diverges."""
    best = latest = restart = None
    least, milestone, largest, stalled, count = math.inf, math.inf, 0.0, 0, 0
    for count, latest in enumerate(path, 1):
        error = min(latest.error, _DUAL_ERROR_WEIGHT * latest.dual_error + abs(latest.dual - attained))
        size = max(abs(latest.primal), abs(latest.dual))
        relative = error / max(size, _CANCELLED * latest.objective_size, least_size)
        if options.progress:
            rows = len(latest.iterate.slacks) - 1
            options.progress(f"{rows} rows, iteration {count}, relative error {relative:.0e}")
        stalled += 1
        if error < _GAIN * milestone or (least > _USABLE and size > _GROWING * largest):
            stalled, milestone, largest = 0, error, max(size, largest)
        if relative < least:
            best, least = latest, relative
        if latest.error > _RESTART_GAP * size or restart is None:
            restart = latest.iterate
        if give_up and give_up(latest):
            return None
        patience = _PATIENCE_IF_ACCURATE if least < _ACCURATE else _PATIENCE if least <= _USABLE else _PATIENCE_IF_LOST
        is_spoilt = least < _ACCURATE / 10 and relative > _SPOILT * least
        if relative <= options.tolerance or stalled >= patience or is_spoilt or size > _DIVERGED:
            break
        if pause and pause(latest):
            break
    if best is None or latest is None or restart is None:
        return None
    return _End((best if least <= _USABLE else latest).iterate, restart, least, count)
