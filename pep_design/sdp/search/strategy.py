"""What a search does next. This is the only place that decides it."""

from dataclasses import dataclass
from enum import Enum, auto

# Floating-point operations spent on closing an interval after the first solve, at effort 1: a few minutes.
WORK = 6e12
_LEAST_CUTTING = 6e10  # a few seconds, in which cuts close most intervals
_CUTTING_SHARE = 0.2  # of the cost of all rows: past it, the cuts are too many
_MANY_ROWS = 800  # with fewer, an iterative path through all rows saves nothing
_LITTLE_DEARER = 1.3  # than a working set, which as a rule needs a second round
_CHEAP = 4e11  # a few seconds
_DEAR = 1e11  # for a solve that could only narrow a tight interval
_MAX_SOLVES = 30
_FEW_SOLVES = 8  # where the path through all rows has failed, a working set takes at least this many rounds
_NOISY_SHARE = 0.02  # of the budget: more rows seldom help against rounding


class Move(Enum):
    SOLVE = auto()  # from the start, on the working set and the rows that were last violated
    CUT = auto()  # resume that solve, and add violated rows as they are met; it ends on a more feasible point
    ITERATE = auto()  # follow the path through all rows, with iterative Newton steps
    FACTOR = auto()  # the same with direct steps, which are more accurate and cost more
    STOP = auto()


@dataclass(frozen=True)
class Standing:
    """How a search stands after its latest move. Costs are in floating-point operations."""

    moves: tuple[Move, ...]
    noisy: bool  # the ends are about as near as the upper one's own error
    tight: bool  # though not by the margin that is aimed at
    crowded: bool  # more rows are violated than the working set has
    new_rows: bool  # the working set has grown since it was last solved on
    resumable: bool
    cut_short: bool  # the latest cuts ran out of their share
    row_count: int
    budget: float
    spent: float
    solve_cost: float
    iterate_cost: float
    factor_cost: float


def first_move(solve_cost: float, factor_cost: float, row_count: int, freed: bool, iterable: bool) -> Move:
    """A working set saves little where the values or the equalities are many, and may leave freed values undecided.

    A program is `iterable` if it is known to be bounded, and few of its rows must always be factored.
    """
    if factor_cost <= _LITTLE_DEARER * solve_cost:
        return Move.FACTOR
    if freed and iterable and row_count >= _MANY_ROWS:
        return Move.ITERATE
    return Move.FACTOR if freed and factor_cost <= _CHEAP else Move.SOLVE


def may_leave_first_solve(row_count: int, iterate_cost: float, budget: float) -> bool:
    """For the iterative path, should the working set turn out to be nowhere near enough."""
    return row_count >= _MANY_ROWS and iterate_cost <= budget


def next_move(at: Standing) -> tuple[Move, float]:
    """The move, and the work that it may spend."""
    remaining = at.budget * (_NOISY_SHARE if at.noisy and at.moves[-1] is Move.SOLVE else 1.0) - at.spent
    if remaining <= 0:
        return Move.STOP, 0.0
    rival, cutting = _rival_of_cuts(at, remaining)
    if at.moves[-1] in (Move.SOLVE, Move.FACTOR) and at.resumable:
        if rival is not Move.STOP and at.crowded:
            return rival, remaining
        return Move.CUT, min(cutting, remaining) if at.new_rows else remaining
    if at.moves[-1] is Move.CUT and rival is not Move.STOP and (at.cut_short or rival is Move.FACTOR):
        return rival, remaining
    if at.tight and at.solve_cost > _DEAR:
        return Move.STOP, 0.0
    has_no_working_set = at.moves[0] is Move.ITERATE
    is_worth_factoring = has_no_working_set or at.factor_cost <= _FEW_SOLVES * at.solve_cost
    if Move.ITERATE in at.moves and _may_factor(at, remaining) and is_worth_factoring:
        return Move.FACTOR, remaining
    if at.new_rows and at.moves.count(Move.SOLVE) < _MAX_SOLVES and at.solve_cost <= 2 * remaining:
        return Move.SOLVE, remaining
    return Move.STOP, 0.0


def _rival_of_cuts(at: Standing, remaining: float) -> tuple[Move, float]:
    """The way through all rows, or STOP if there is none; and the work that cuts get before it is taken."""
    if at.row_count < _MANY_ROWS:
        return (Move.FACTOR, at.factor_cost / 2) if _may_factor(at, remaining) else (Move.STOP, remaining)
    if Move.ITERATE in at.moves or at.iterate_cost > remaining:
        return Move.STOP, remaining
    return Move.ITERATE, min(at.iterate_cost, max(_LEAST_CUTTING, _CUTTING_SHARE * at.iterate_cost))


def _may_factor(at: Standing, remaining: float) -> bool:
    return Move.FACTOR not in at.moves and at.factor_cost <= remaining
