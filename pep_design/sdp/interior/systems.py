"""Which Newton system is the cheapest to solve directly, and what an iteration with it costs."""

from collections.abc import Callable

import numpy as np

from ...array_types import Array
from ..components import leaders_of
from ..program import Program
from .cone import Cone
from .direct import DirectSystem, factoring_work
from .gathered import gathering_work
from .primal import PrimalSystem, is_separable, primal_work
from .saddle import saddle_work
from .split import SplitSystem, cone_of, large_count
from .step import NewtonRows

RowsIn = Callable[[Cone, Array], NewtonRows]

_PRIMAL_SHARE = 0.3  # the system in the entries is the less accurate one, so it must be much cheaper
_MANY_EQUALITIES = 40  # with fewer, and no small blocks, an estimate does not repay the search for blocks


def direct_system(program: Program, cone: Cone) -> RowsIn:
    """Every term must lie within a block of `cone`."""
    in_rows, in_entries = _works(program, cone)
    if cone.whole and in_rows <= in_entries:
        return DirectSystem(program).rows_in
    split = SplitSystem(program, cone)
    return PrimalSystem(split).rows_in if in_entries < in_rows and is_separable(split) else split.rows_in


def iteration_work(program: Program) -> float:
    """Roughly the floating-point operations of one iteration."""
    may_split = program.equality.sum() >= _MANY_EQUALITIES or program.is_sparse
    return min(_works(program, cone_of(program) if may_split else None))


def _works(program: Program, cone: Cone | None) -> tuple[float, float]:
    """Of the system in the rows, and of that in the entries with its handicap."""
    rows, values, hard = program.row_count, program.value_count, program.equality.copy()
    if cone is None or cone.whole:
        orders, in_rows = [program.dimension], factoring_work(rows, len(program.terms), program.dimension, values)
    else:
        leaders, large = leaders_of(program), cone.members[: large_count(cone)]
        within = np.array([np.isin(leaders, block) for block in large])
        hard[program.owner[(leaders >= 0) & ~within.any(axis=0)]] = False
        orders = [block.size for block in large]
        in_rows = saddle_work(rows, values) + sum(map(gathering_work, within.sum(axis=1).tolist()))
    return in_rows, primal_work(program, orders, int(hard.sum())) / _PRIMAL_SHARE
