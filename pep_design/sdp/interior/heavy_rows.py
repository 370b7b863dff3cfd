"""What an iterative path carries from one iteration to the next: which rows to factor, and how to weigh each.

A row is heavy if its statistical leverage is large, as estimated from a few random probes at earlier iterations.
"""

import numpy as np

from ...array_types import Array, Indices
from .direct import factoring_work
from .iterate import ROW_WEIGHT
from .precision import Precision
from .shared_atoms import SharedAtoms

PROBES = 4  # with those of earlier iterations, leverages then come within a factor of two
# Nearly dependent heavy rows, rounded, can make the operator indefinite. A shift costs accuracy instead.
FIRST_SHIFT, _LAST_SHIFT = 1e-13, 1e-11
_MAX_STEPS = 300  # for all the solves of one iteration
_SOLVE_COST = 25.0  # operations for each entry of the factor, in a solve that memory limits
_GROWTH_POWER, _MOST_GROWTH = 0.15, 1.2  # the factored rows grow slowly, as their cost is cubic
# Many light rows may stand for one missing direction. Capped, they cannot displace rows that have no twin.
_LEVERAGE_CAP = 5.0
_STRUGGLING = 150  # steps in one iteration: unless rounding is the cause, many heavy rows are then missing
_LEAST_SCORE = 1e-30  # a score of zero could never recover
_INCUMBENCY = 15.0  # noise in the estimates must not evict a row
# Rows that others already stand for would only bend the path: Lee and Sidford, "Path finding methods for linear
# programming", weigh each by its leverage.
_WEIGHT, _LEAST_WEIGHT = 0.3, 0.002
# Near the limit of arithmetic, the gap is best spent on keeping the Gram matrix away from singular.
_STRAINED, _WEIGHT_IF_STRAINED = 1e-11, 0.015
_MEMORY = 0.6  # the weight of earlier iterations in a score


class Preconditioner:
    """Which rows to factor, and how many: as many as make the factoring cost half as much as the iterating."""

    def __init__(self, shared: SharedAtoms, essential: Indices, most: int) -> None:
        """The `essential` rows are always factored. They hold row 0 and all equalities, and span the values."""
        self.shared, self.essential, self.heavy = shared, essential, essential
        self.most = max(most, len(essential))
        self.count = min(len(essential) + 2 * shared.program.dimension, self.most)
        self.scores = np.ones(shared.program.row_count)
        self.transposed = shared.program.values.T
        self.precision, self.is_strained = Precision(), False
        self.row_weights = np.full(shared.program.row_count, ROW_WEIGHT)
        self.generator = np.random.default_rng(0)
        self.steps, self.work, self.shift, self.broke_down = 0, 0.0, FIRST_SHIFT, False

    @property
    def may_step(self) -> bool:
        return self.steps < _MAX_STEPS and not self.broke_down

    def choose(self) -> Indices:
        factoring = factoring_work(self.count, self.count, self.shared.program.dimension)
        step = 2 * self.shared.work + _SOLVE_COST * self.count**2
        self.work += factoring + (self.steps + PROBES) * step
        if not self.may_step:
            self.shift, self.broke_down = min(10 * self.shift, _LAST_SHIFT), False
        excess = self.steps * step / (2 * factoring)
        power, limit = _GROWTH_POWER, _MOST_GROWTH
        if self.steps >= _STRUGGLING and not self.is_strained:
            power, limit = 2 * power, limit**3
        growth = np.clip(excess**power, 1.0, limit)
        self.count, self.steps = int(min(growth * self.count, self.most)), 0
        self.scores[self.essential] = np.inf
        self.heavy = np.sort(np.argsort(-self.scores, kind="stable")[: self.count])
        return self.heavy

    def learn(self, leverages: Array, least_pivot: float) -> None:
        scores = np.maximum(leverages / (1 + leverages / _LEVERAGE_CAP), _LEAST_SCORE)
        self.is_strained = least_pivot < _STRAINED
        most = _WEIGHT_IF_STRAINED if self.is_strained else _WEIGHT
        shares = np.clip(most * leverages, _LEAST_WEIGHT, most)
        self.row_weights = self.row_weights**_MEMORY * shares ** (1 - _MEMORY)
        scores[self.heavy] *= _INCUMBENCY
        self.scores = self.scores**_MEMORY * scores ** (1 - _MEMORY)
