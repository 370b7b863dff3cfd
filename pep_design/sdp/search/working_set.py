"""Solve a program with many rows by solving it on few of them.

Any subset of rows gives an upper bound. An instance gives a lower bound once it satisfies all rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...array_types import Array, Indices
from ...resources import available_memory, solver_memory
from ..backends import Pause, Solution, solve_once
from ..interior.path import Iterate, Progress, iteration_work
from ..options import Options
from ..presolve.faces import Face, informative_rows, smallest_face
from ..program import Instance, Program
from .all_rows import AllRows, expected_work
from .cutting import VIOLATED, follow_with_cuts
from .ends import Ends, Interval
from .estimates import TIGHT, violations
from .strategy import WORK, Move, Standing, first_move, may_leave_first_solve, next_move
from .watches import DriftWatch, FarWatch

_ITERATIONS = 40  # of a typical solve
_AIM = TIGHT / 10
_GOOD_ENOUGH = TIGHT / 3  # after all rows have had their turn; the rest is a margin for the audit
_LAST_TRIES = 3  # iterations without a gain that a path gets once the ends are tight
_FINER = 1e-3
_FEW_VALUES = 8  # rows for each value; the rows that are factored must outnumber the values
_NEAR = 2.0  # within this factor of a real run, a working set's path is a good start for all rows
# Where rounding limits a path of several seconds, its last iterations cost the most and gain the least.
_LONG_PATH, _AT_LIMIT = 2e11, 0.7 * TIGHT
_GAIN = 0.9
_NOISE = 8.0  # ends within this many allowances of each other are kept apart by arithmetic
_ZERO = 1e-29  # the least width that a solve resolves, beside data of order 1
_LIKELY_SHARE = 0.7  # of the working set: more rows than that save too little to be tried first
_HOPELESS_ERRORS = 0.5  # the estimate is generous, and a wrong guess costs only the next solve
_DIVERGED = 1e5  # times the lower end, or the data
_LEAST_ADDED, _GROWTH = 100, 1 / 3  # rows added in a round: at least so many, or this share of the working set
_BLIND_ROWS = 3000  # after a failed solve nothing says which rows matter, so up to this many are all added


def solve(
    program: Program,
    rows: Indices,
    options: Options,
    witnesses: Sequence[Instance] = (),
    likely_rows: Indices | None = None,
) -> Interval:
    """Start from `rows`, which must hold row 0 and all equalities. See `Search` for the rest."""
    face = smallest_face(program, rows)
    search = Search(face.apply(program), rows, options, [face.push(witness) for witness in witnesses], likely_rows)
    return lifted_from(face, search.close())


def lifted_from(face: Face, found: Interval) -> Interval:
    instance, centre = (point and face.lift(point) for point in (found.instance, found.centre))
    latest = found.latest and replace(found.latest, instance=face.lift(found.latest.instance))
    return replace(found, instance=instance, centre=centre, latest=latest, vanishing=face.reasons)


def check_solution(program: Program, multipliers: Array, instance: Instance, rows: Indices) -> Interval:
    """The interval that a primal and a dual point give, however they were found."""
    ends = Ends(program)
    ends.record(np.arange(program.row_count), Solution(instance, multipliers))
    return ends.interval(rows)


class Search:
    """Makes its first solve at once. `close` makes the moves that `next_move` chooses.

    `witnesses` are guesses at a worst case. If one is optimal, `likely_rows` may be enough to show it.
    `freed` says that the program comes from freeing loose vectors, and `bounded` that it is known to be so.
    A `watch` may pause the first solve, which `resume` must then finish before any other move.
    """

    def __init__(
        self,
        program: Program,
        rows: Indices,
        options: Options,
        witnesses: Sequence[Instance] = (),
        likely_rows: Indices | None = None,
        freed: bool = False,
        bounded: bool = False,
        watch: DriftWatch | None = None,
    ) -> None:
        self.program, self.options, self.freed = program, options, freed
        self.ends, self.essential = Ends(program, witnesses), rows if likely_rows is None else likely_rows
        self.moves, self.spent, self.cut_short = [Move.SOLVE], 0.0, False
        self.solution: Solution | None = None
        self.latest: Solution | None = None  # the same, with a multiplier for every row
        self._first_work, self.stopped = 0.0, False
        if options.solver == "interior" and self._closes_on(likely_rows, len(rows)):
            self.stopped = True
            return
        iterable = bounded and options.solver == "interior" and _FEW_VALUES * program.value_count < program.row_count
        move = first_move(*self._first_costs(rows), program.row_count, freed, iterable)
        self.moves = [move]
        if move is Move.ITERATE:
            self.essential, self.tried, self.wanted, self.violated = rows, rows, rows, 0
            self._iterate(WORK * options.effort)
        elif move is Move.SOLVE and watch:
            self._solve_or_leave(rows, watch)
        else:
            self._solve(rows if move is Move.SOLVE else np.arange(program.row_count), pause=watch)
        self._first_work = self.spent

    @property
    def interval(self) -> Interval:
        return self.ends.interval(self.solved, self.latest, self.spent)

    @property
    def settled(self) -> bool:
        ends = self.ends
        return ends.agree(_AIM if Move.ITERATE not in self.moves else _GOOD_ENOUGH) or ends.upper - ends.lower <= _ZERO

    def resume(self) -> None:
        assert self.solution is not None
        restart = self.solution.restart
        self._solve(self.tried, start=self.solution.end)
        if self.solution and self.solution.restart and restart:
            self.solution = replace(self.solution, restart=restart)
        self._first_work = self.spent

    def close(self, share: float = 1.0) -> Interval:
        """With only a `share` of the effort it only cuts, and can be taken up again."""
        while not (self.stopped or self.settled):
            move, work = next_move(self._standing(share))
            if move is Move.STOP or (share < 1 and move is not Move.CUT):
                self.stopped = share == 1
                break
            self.moves.append(move)
            if move is Move.CUT:
                self._cut(work)
            elif move is Move.ITERATE:
                self._iterate(work)
            else:
                self._solve(np.arange(self.program.row_count) if move is Move.FACTOR else self.wanted)
        return self.interval

    def endings(self, share: float = 1.0) -> Iterator[Interval]:
        """`close`, and then finer solves: audits charge more, and a path that was resumed with cuts may drift."""
        found = self.close(share)
        yield found
        if found.tight and self.options.solver == "interior":
            yield from self.sharpened()
            effort = max(self.options.effort - self.spent / WORK, 0.0)
            options = replace(self.options, effort=effort, tolerance=_FINER * self.options.tolerance)
            finer = Search(self.program, found.rows, options, freed=self.freed)
            yield finer.close(share)
            if not self.freed:  # what keeps a freed program from its audit is its units, which a wider gap hides
                yield from finer._held(found)

    def sharpened(self) -> Iterator[Interval]:
        """Multipliers from a few more steps along the last solve's path, if the last move was one."""
        if self.moves[-1] in (Move.SOLVE, Move.FACTOR) and self.solution and self.solution.end and self.ends.instance:
            start, self.solution = self.solution.end, replace(self.solution, end=None)
            options = replace(self.options, tolerance=_FINER * self.options.tolerance)
            ends = Ends(self.program, [self.ends.instance])
            if finer := solve_once(self.program.take(self.solved), options, start=start):
                ends.record(self.solved, finer)
                if ends.agree(TIGHT):
                    yield ends.interval(self.solved, self.latest, self.spent + finer.work)

    def _held(self, found: Interval) -> Iterator[Interval]:
        """Where the path stalls before it is any finer: multipliers at a wider gap, which are nearer to feasible."""
        if len(self.moves) == 1 and self.solution and self.solution.restart and found.instance:
            self.ends = Ends(self.program, [found.instance])
            self._cut(self.spent)
            yield self.interval

    def _solve_or_leave(self, rows: Indices, watch: DriftWatch) -> None:
        """A first solve that is far off is left for the path through all rows, and finished only if that fails."""
        far, budget = FarWatch(self.program, len(rows), self.ends.lower), WORK * self.options.effort

        def is_left() -> bool:
            return far.is_far and may_leave_first_solve(self.program.row_count, self._iterate_cost, budget)

        self._solve(rows, pause=lambda progress: watch(progress) or (far(progress) and is_left()))
        if is_left():
            self.moves.append(Move.ITERATE)
            self._iterate(budget)
            if not self.ends.agree(TIGHT):
                self.moves.append(Move.SOLVE)
                self.resume()

    def _closes_on(self, likely_rows: Indices | None, working_set: int) -> bool:
        if likely_rows is None or len(likely_rows) > _LIKELY_SHARE * working_set or not self.ends.lower > 0:
            return False
        self._solve(likely_rows, hopeful=True)
        return self.ends.agree(_GOOD_ENOUGH)

    def _first_costs(self, rows: Indices) -> tuple[float, float]:
        return _ITERATIONS * iteration_work(self.program.take(rows)), _ITERATIONS * iteration_work(self.program)

    def _standing(self, share: float) -> Standing:
        ends, program = self.ends, self.program
        # Without any upper bound there is no answer at all, so `effort` does not limit the search for one.
        effort = self.options.effort if math.isfinite(ends.upper) else max(self.options.effort, 1.0)
        fits = solver_memory(len(program.terms), program.dimension) < available_memory() / 2
        return Standing(
            moves=tuple(self.moves),
            noisy=math.isfinite(ends.upper) and ends.upper - ends.lower <= _NOISE * ends.allowance,
            tight=ends.agree(TIGHT),
            crowded=self.violated > len(self.solved),
            new_rows=len(self.wanted) > len(self.tried),
            resumable=self.solution is not None and self.solution.restart is not None,
            cut_short=self.cut_short,
            row_count=program.row_count,
            budget=WORK * effort * share,
            spent=self.spent - self._first_work,
            solve_cost=_ITERATIONS * iteration_work(program.take(self.wanted)),
            iterate_cost=self._iterate_cost,
            factor_cost=_ITERATIONS * iteration_work(program) if fits else math.inf,
        )

    @cached_property
    def _iterate_cost(self) -> float:
        return expected_work(self.program)

    def _solve(
        self, rows: Indices, hopeful: bool = False, start: Iterate | None = None, pause: Pause | None = None
    ) -> None:
        """A hopeful solve is dropped as soon as its optimum is clearly above the lower end."""

        def hopeless(progress: Progress) -> bool:
            above = progress.primal - _HOPELESS_ERRORS * progress.error > self.ends.lower * (1 + TIGHT)
            return above or progress.primal > _DIVERGED * max(self.ends.lower, 1.0)

        self.tried, self.solved = rows, informative_rows(self.program, rows)
        part, attained = self.program.take(self.solved), self.ends.lower or -math.inf
        self.solution = solve_once(part, self.options, attained, hopeless if hopeful else None, start, pause)
        if self.solution is not None:
            self.spent += self.solution.work
            self.latest = Solution(self.solution.instance, np.zeros(self.program.row_count))
            self.latest.multipliers[self.solved] = self.solution.multipliers
            if self.solution.converged:
                self.ends.record(self.solved, self.solution)
        violated = rows[:0] if hopeful or self.settled else self._violated(rows)
        most = len(violated) if self.solution is None else max(_LEAST_ADDED, int(_GROWTH * len(rows)))
        self.wanted, self.violated = np.union1d(rows, violated[:most]), len(violated)

    def _cut(self, work: float) -> None:
        assert self.solution is not None and self.solution.restart is not None
        cut = follow_with_cuts(self.program, self.solved, self.solution.restart, self.options, work)
        self.spent, self.cut_short = self.spent + cut.work, cut.work >= work
        if cut.solution:
            self.ends.record(cut.rows, cut.solution)
        self.solved, self.wanted = cut.rows, np.union1d(self.wanted, cut.rows)

    def _iterate(self, work: float) -> None:
        whole, every_row = AllRows(self.program, self.essential, work), np.arange(self.program.row_count)
        start, idle = whole.start(self.freed, self.ends.lower), 0
        if self.solution and self.solution.restart and not self.freed and self.ends.upper < _NEAR * self.ends.lower:
            start = whole.start_from(self.solution.restart, informative_rows(self.program, self.tried))
        for found in whole.follow(self.options, start):
            width = self.ends.upper - self.ends.lower
            self.ends.record(every_row, found)
            idle = idle + 1 if self.ends.upper - self.ends.lower > _GAIN * width else 0
            is_at_limit = whole.preconditioner.is_strained and whole.work > _LONG_PATH and self.ends.agree(_AT_LIMIT)
            if self.settled or is_at_limit or (idle >= _LAST_TRIES and self.ends.agree(TIGHT)):
                break
        self.spent += whole.work
        self.solved = self.wanted = np.union1d(self.wanted, whole.preconditioner.heavy)

    def _violated(self, rows: Indices) -> Indices:
        """The worst first."""
        omitted = np.setdiff1d(np.arange(self.program.row_count), rows, assume_unique=True)
        if self.solution is None or not len(omitted):
            return omitted if len(omitted) < _BLIND_ROWS else omitted[:0]
        with np.errstate(all="ignore"):
            relative = violations(self.program, self.solution.instance)[2]
        omitted = omitted[relative[omitted] > VIOLATED]
        ordered: Indices = omitted[np.argsort(-relative[omitted])]
        return ordered
