"""Newton systems with too many rows to factor, solved by preconditioned conjugate gradients.

Along the central path most rows are light: their slack over their multiplier dominates their part of the system.
The heavy ones are factored, and conjugate gradients account for the rest.
"""

import numpy as np

from ...array_types import Array
from .cone import Cone
from .direct import ScaledRows
from .heavy_rows import FIRST_SHIFT, PROBES, Preconditioner
from .precision import inverse
from .shared_atoms import SharedRows

# A light row's residual goes into its slack, which costs centrality and not feasibility. This is its largest share.
_TOLERANCE = 0.6
_PATIENCE = 12  # steps that may pass without a better residual, before it is taken for noise
# So many directions are kept, within so many numbers. After that each replaces the last, as in the plain method.
_KEPT, _KEPT_NUMBERS = 150, 10**7


class IterativeRows(SharedRows):
    """One iteration's rows, with the interface of `NewtonRows`."""

    def __init__(self, preconditioner: Preconditioner, cone: Cone, basis: Array) -> None:
        self.preconditioner, self.basis = preconditioner, cone.embed(basis)
        super().__init__(preconditioner.shared, self.basis)
        self.values = self.program.values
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
        self.shifts, self.room = self.light * FIRST_SHIFT * self.sizes() ** 2, _TOLERANCE * slacks
        self.diagonal = stiffness + self.shifts
        self.flexibility = np.divide(1.0, self.diagonal, out=np.zeros_like(stiffness), where=self.program.inequality)
        self.inverse_slacks = np.divide(1.0, slacks, out=np.zeros_like(slacks), where=self.light)
        length = 2 * len(slacks) + self.program.value_count
        self.known, self.count = np.empty((min(_KEPT, 1 + _KEPT_NUMBERS // length), length)), 0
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
        self.count = min(self.count + 1, len(self.known))
        self.known[self.count - 1] = step = step / np.sqrt(curvature)
        return step

    def _state(self, change: Array, heavy: Array, free: Array) -> Array:
        change[self.heavy] = heavy
        residual = self.values @ free - super().apply(super().adjoint(change)) - self.diagonal * change
        return np.concatenate([change, residual * self.light, free])

    def _probes(self) -> Array:
        """The rows along random primal directions whose covariance is the inverse of the heavy rows' Hessian."""
        normal, size = self.preconditioner.generator.standard_normal, self.program.dimension
        matrices = normal((PROBES, size, size))
        rows = super().apply((matrices + matrices.swapaxes(1, 2)) / 2)
        noisy = rows[self.heavy] + np.sqrt(self.stiffness[self.heavy, None]) * normal((len(self.heavy), PROBES))
        change = np.zeros_like(rows)
        change[self.heavy], free = self.system.solve(noisy, np.zeros((self.program.value_count, PROBES)))
        responses: Array = rows - super().apply(super().adjoint(change)) + self.values @ free
        return responses
