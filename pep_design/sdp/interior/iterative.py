"""Newton systems with too many rows to factor, solved by preconditioned conjugate gradients.

Along the central path most rows are light: their slack over their multiplier dominates their part of the system.
The heavy ones are factored, and conjugate gradients account for the rest. A row is heavy if its statistical
leverage is large, as estimated from a few random probes at the previous iteration.
"""

import numpy as np

from ...array_types import Array, Indices
from .cone import Cone
from .direct import ScaledRows, factoring_work
from .iterate import ROW_WEIGHT
from .precision import Precision, inverse
from .shared_atoms import SharedAtoms, SharedRows

# A light row's residual goes into its slack, which costs centrality and not feasibility. This is its largest share.
_TOLERANCE = 0.6
_MAX_STEPS = 300  # for all the solves of one iteration
_KEPT = 150  # directions; after that, each replaces the last one, as in plain conjugate gradients
_PROBES = 4  # with those of earlier iterations, leverages then come within a factor of two
# Nearly dependent heavy rows, rounded, can make the operator indefinite. A shift costs accuracy instead.
_FIRST_SHIFT, _LAST_SHIFT = 1e-13, 1e-11
_SOLVE_COST = 40.0  # operations for each entry of the factor, in a solve that memory limits
_GROWTH_POWER, _MOST_GROWTH = 0.15, 1.2  # the factored rows grow slowly, as their cost is cubic
# Many light rows may stand for one missing direction. Capped, they cannot displace rows that have no twin.
_LEVERAGE_CAP = 5.0
_STRUGGLING = 150  # steps in one iteration: many heavy rows are then missing, and they grow faster
_LEAST_SCORE = 1e-30  # a score of zero could never recover
_INCUMBENCY = 15.0  # noise in the estimates must not evict a row
# Rows that others already stand for would only bend the path: Lee and Sidford, "Path finding methods for linear
# programming", weigh each by its leverage.
_WEIGHT, _LEAST_WEIGHT = 0.3, 0.002
# Near the limit of arithmetic, the gap is best spent on keeping the Gram matrix away from singular.
_STRAINED, _WEIGHT_IF_STRAINED = 1e-11, 0.015
_PATIENCE = 12  # steps that may pass without a better residual, before it is taken for noise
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
        self.precision = Precision()
        self.row_weights = np.full(shared.program.row_count, ROW_WEIGHT)
        self.generator = np.random.default_rng(0)
        self.steps, self.work, self.shift, self.broke_down = 0, 0.0, _FIRST_SHIFT, False

    @property
    def may_step(self) -> bool:
        return self.steps < _MAX_STEPS and not self.broke_down

    def rows_in(self, cone: Cone, basis: Array) -> "IterativeRows":
        return IterativeRows(self, cone.embed(basis))

    def choose(self) -> Indices:
        factoring = factoring_work(self.count, self.count, self.shared.program.dimension)
        step = 2 * self.shared.work + _SOLVE_COST * self.count**2
        self.work += factoring + (self.steps + _PROBES) * step
        if not self.may_step:
            self.shift, self.broke_down = min(10 * self.shift, _LAST_SHIFT), False
        excess = self.steps * step / (2 * factoring)
        power = _GROWTH_POWER if self.steps < _STRUGGLING else 2 * _GROWTH_POWER
        growth = np.clip(excess**power, 1.0, _MOST_GROWTH if self.steps < _STRUGGLING else _MOST_GROWTH**3)
        self.count, self.steps = int(min(growth * self.count, self.most)), 0
        self.scores[self.essential] = np.inf
        self.heavy = np.sort(np.argsort(-self.scores, kind="stable")[: self.count])
        return self.heavy

    def learn(self, leverages: Array, least_pivot: float) -> None:
        scores = np.maximum(leverages / (1 + leverages / _LEVERAGE_CAP), _LEAST_SCORE)
        most = _WEIGHT if least_pivot > _STRAINED else _WEIGHT_IF_STRAINED
        shares = np.clip(most * leverages, _LEAST_WEIGHT, most)
        self.row_weights = self.row_weights**_MEMORY * shares ** (1 - _MEMORY)
        scores[self.heavy] *= _INCUMBENCY
        self.scores = self.scores**_MEMORY * scores ** (1 - _MEMORY)


class IterativeRows(SharedRows):
    """One iteration's rows, with the interface of `NewtonRows`."""

    def __init__(self, preconditioner: Preconditioner, basis: Array) -> None:
        super().__init__(preconditioner.shared, basis)
        self.preconditioner, self.basis, self.values = preconditioner, basis, self.program.values
        self.transposed = preconditioner.transposed

    def apply(self, matrix: Array) -> Array:
        return super().apply(matrix.reshape(self.basis.shape))

    def adjoint(self, multipliers: Array) -> Array:
        return super().adjoint(multipliers).ravel()

    def objective_size(self, spectrum: Array) -> float:
        return ScaledRows(self.program.objective, self.basis).objective_size(spectrum)

    def factor(self, stiffness: Array, slacks: Array) -> None:
        chosen = self.preconditioner
        self.heavy, self.stiffness = chosen.choose()[1:], stiffness
        values = self.values[self.heavy].toarray()
        self.system = chosen.precision.factored(self.terms_of(self.heavy), stiffness[self.heavy], values, chosen.shift)
        self.light = self.program.inequality.copy()
        self.light[self.heavy] = False
        # Light rows are shifted too, or the steps would chase rounding errors in those that are nearly active.
        self.shifts, self.room = self.light * _FIRST_SHIFT * self.sizes() ** 2, _TOLERANCE * slacks
        self.diagonal = stiffness + self.shifts
        self.flexibility = np.divide(1.0, self.diagonal, out=np.zeros_like(stiffness), where=self.program.inequality)
        self.inverse_slacks = np.divide(1.0, slacks, out=np.zeros_like(slacks), where=self.light)
        self.known, self.count = np.empty((_KEPT, 2 * len(slacks) + self.program.value_count)), 0
        chosen.learn(np.mean(self._probes() ** 2, axis=1) * self.flexibility, self.system.least_pivot)

    def solve(self, p: Array, g: Array) -> tuple[Array, Array, Array]:
        """A state is the change, the light rows' residual and the free values, end to end."""
        rows, known = len(p), self.known[: self.count]
        state = self._state(np.zeros(rows), *self.system.solve(p[self.heavy], g))
        residual = state[rows : 2 * rows]
        residual += p * self.light
        state += (known[:, :rows] @ residual) @ known
        best, least, stalled = state, np.inf, 0
        while True:
            error, stalled = abs(residual * self.inverse_slacks).max(), stalled + 1
            if error < least:
                best, least, stalled = state, error, 0
            if least <= _TOLERANCE or stalled >= _PATIENCE or not self.preconditioner.may_step:
                break
            self.preconditioner.steps += 1
            step = self._conjugate(self.flexibility * residual)
            if step is None:
                self.preconditioner.broke_down = True
                break
            state = state + (step[:rows] @ residual) * step
            residual = state[rows : 2 * rows]
        change, error = best[:rows], best[rows : 2 * rows] + self.shifts * best[:rows]
        if stalled >= _PATIENCE:
            self.count = 0  # rounding has spoilt their conjugacy
        return change, best[2 * rows :], -self.stiffness * change - np.clip(error, -self.room, self.room)

    def residual_weights(self) -> Array:
        known, weights = self.system.scales, inverse(np.sqrt(self.diagonal + self.sizes() ** 2)) * self.light
        weights[self.heavy] = known[: len(self.heavy)]
        return np.append(weights, known[len(self.heavy) :])

    def _conjugate(self, light: Array) -> Array | None:
        """What a change of the light rows does to the state, made conjugate to all earlier ones and of unit energy.

        Those of this iteration's earlier solves are kept, so each solve starts with what they have learnt.
        """
        rows, pushed = len(light), super().apply(super().adjoint(light))
        step = self._state(light, *self.system.solve(-pushed[self.heavy], -(self.transposed @ light)))
        known = self.known[: self.count]
        step += (known[:, :rows] @ step[rows : 2 * rows]) @ known
        curvature = -float(step[:rows] @ step[rows : 2 * rows])
        if not curvature > 0:
            return None
        self.count = min(self.count + 1, _KEPT)
        self.known[self.count - 1] = step = step / np.sqrt(curvature)
        return step

    def _state(self, change: Array, heavy: Array, free: Array) -> Array:
        change[self.heavy] = heavy
        residual = self.values @ free - super().apply(super().adjoint(change)) - self.diagonal * change
        return np.concatenate([change, residual * self.light, free])

    def _probes(self) -> Array:
        """The rows along random primal directions whose covariance is the inverse of the heavy rows' Hessian."""
        normal, size = self.preconditioner.generator.standard_normal, self.program.dimension
        matrices = normal((_PROBES, size, size))
        rows = super().apply((matrices + matrices.swapaxes(1, 2)) / 2)
        noisy = rows[self.heavy] + np.sqrt(self.stiffness[self.heavy, None]) * normal((len(self.heavy), _PROBES))
        change = np.zeros_like(rows)
        change[self.heavy], free = self.system.solve(noisy, np.zeros((self.program.value_count, _PROBES)))
        responses: Array = rows - super().apply(super().adjoint(change)) + self.values @ free
        return responses
