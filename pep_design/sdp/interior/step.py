"""One step along the central path, whatever the cone and however its Newton system is solved."""

from typing import Protocol

import numpy as np
from scipy import sparse

from ...array_types import Array
from ..blocks import BlockProgram
from ..program import Program
from .direction import Direction, Layout
from .iterate import Iterate, Progress
from .residuals import refine

_HARMLESS_ERROR = 0.1  # of a step, weighted like the gap, and as a share of the gap's mean term
_ABSORBED, _LEAST_LEFT = 0.5, 0.1  # a row's error may take this share of the slack that a step means to leave
# A step goes this share of the way to the boundary: the first if that is very near, the second from a full step away.
_EMBEDDED_CAUTION, _CAUTION = (0.85, 0.98), (0.75, 0.97)
_LEAST_CENTRING = 1e-4
_HELD = 0.9  # with this much centring forced on it, a step is not helped by the corrector
_FARTHEST = 1.1  # a boundary farther than this many steps away is as good as none
_SHORTEST_STEP = 1e-7
# Recentring aims at a step of `_LONGER` times the length plus `_FARTHER`, with products within `_SPREAD` of their mean.
_LONG_ENOUGH, _LONGER, _FARTHER, _SPREAD = 0.85, 1.3, 0.2, 10.0
_CORRECTION_WEIGHTS = (0.6, 1.3)


class NewtonRows(Protocol):
    """What one iteration needs of a program's rows, in that iteration's basis. Matrices are flat, as in `Cone`."""

    @property
    def program(self) -> Program | BlockProgram: ...

    @property
    def values(self) -> Array | sparse.csr_array:
        """The rows' coefficients on the free values."""

    def apply(self, matrix: Array) -> Array: ...

    def apply_diagonal(self, diagonal: Array) -> Array: ...

    def adjoint(self, multipliers: Array) -> Array: ...

    def objective_size(self, spectrum: Array) -> float:
        """The most that the objective's inner products could be, for vectors as long as the iterate's."""

    def factor(self, stiffness: Array, slacks: Array) -> None:
        """Prepare `solve`. `stiffness` is each slack over its multiplier."""

    def solve(self, p: Array, g: Array) -> tuple[Array, Array, Array]:
        """The e and phi of `saddle.NewtonSystem`, with e[0] = 0, and the change in the slacks that goes with them."""

    def residual_weights(self) -> Array:
        """Scales that make the errors of `solve` comparable: on the rows, and then on the values."""


class Linearization:
    """The residuals at one iterate, and the step from it."""

    def __init__(self, rows: NewtonRows, iterate: Iterate) -> None:
        program, values = rows.program, rows.values
        self.at, self.rows, self.values, self.inequality = iterate, rows, values, program.inequality
        self.cone, self.transposed = iterate.cone, values.T
        self.layout = Layout(self.cone.size, program.value_count, program.row_count)
        self.objective = self.transposed @ (np.arange(program.row_count) == 0)
        self.centre = self.cone.diag(iterate.spectrum)
        self.roots = self.cone.outer_product(np.sqrt(iterate.spectrum))
        self.gram_rows = self.rows.apply_diagonal(iterate.spectrum)
        self.primal_residual = self.gram_rows + values @ iterate.values + program.constants + iterate.slacks
        self.primal = float(self.primal_residual[0])
        self.primal_residual[0] = 0.0
        self.dual = -float(program.constants @ iterate.multipliers)
        self.dual_matrix = self.rows.adjoint(iterate.multipliers)
        self.dual_residual = self.dual_matrix - self.centre
        self.value_residual = self.transposed @ iterate.multipliers
        self.complementarity = float(iterate.spectrum @ iterate.spectrum + iterate.slacks @ iterate.multipliers)

    def progress(self) -> Progress:
        at = self.at
        dual_error = float(abs(at.values) @ abs(self.value_residual)) + self.cone.norm(self.roots * self.dual_residual)
        error = self.complementarity + float(abs(at.multipliers) @ abs(self.primal_residual)) + dual_error
        size = self.rows.objective_size(at.spectrum) + float(abs(self.objective) @ abs(at.values))
        return Progress(at, self.primal, self.dual, max(error, abs(self.primal - self.dual)), dual_error, size)

    def advance(self, least_gap: float, recentring: bool = False) -> Iterate:
        """`recentring` spends another solve on a longer step, which can then aim at a smaller gap."""
        at, embedded = self.at, self.at.surplus > 0
        self._factor()
        mu = (self.complementarity + at.surplus) / (
            len(at.spectrum) + np.sum(at.row_weights * self.inequality) + embedded
        )
        floor = min(1.0, least_gap * abs(self.dual) / self.complementarity)

        products = at.slacks * at.multipliers
        affine, sigma = self.layout.zero(), floor
        if floor <= _HELD:
            affine = self._direction(1.0, -self.centre, -products, -at.surplus)
            sigma = max((1 - self._length(affine)) ** (3 if recentring else 2), _LEAST_CENTRING, floor)

        # In the embedding, residuals shrink at the rate of the gap. That keeps iterates bounded without an interior.
        gain = 1 - sigma if embedded else 1.0
        target = self.cone.diag(2 * (sigma * mu - at.spectrum**2)) - self.cone.anticommutator(affine.gram, affine.dual)
        step = self._direction(
            gain,
            target / self.cone.outer_sum(at.spectrum),
            sigma * mu * at.row_weights - products - affine.slacks * affine.multipliers,
            (sigma * mu - at.surplus - affine.tau * affine.surplus) * embedded,
        )
        step = self._recentred(step, sigma * mu) if recentring else step
        step = self._refined(step, gain, mu, sigma)
        reaches, (near, far) = self._reach(step, together=embedded), _EMBEDDED_CAUTION if embedded else _CAUTION
        caution = near + (far - near) * min(*reaches, 1.0)
        return self._move(step, *(min(1.0, caution * reach) for reach in reaches))

    def _factor(self) -> None:
        at, inequality = self.at, self.inequality
        self.inverse_multipliers = np.divide(1.0, at.multipliers, out=np.zeros(len(inequality)), where=inequality)
        self.inverse_slacks = np.divide(1.0, at.slacks, out=np.zeros(len(inequality)), where=inequality)
        self.rows.factor(at.slacks * self.inverse_multipliers, at.slacks)
        self.rescaling = self._rescaling() if at.surplus > 0 else None

    def _recentred(self, step: Direction, target: float) -> Direction:
        """Pull in the products that a longer step would leave far from `target`.

        Gondzio, "Multiple centrality corrections in a primal-dual method for linear programming".
        """
        at, reaches = self.at, self._reach(step)
        if min(reaches) > _LONG_ENOUGH:
            return step
        primal, dual = (min(1.0, _LONGER * reach + _FARTHER) for reach in reaches)

        def pull(products: Array) -> Array:
            return np.maximum(np.clip(products, target / _SPREAD, target * _SPREAD) - products, -target * _SPREAD)

        products = (at.slacks + primal * step.slacks) * (at.multipliers + dual * step.multipliers)
        matrix = self.cone.anticommutator(self.centre + primal * step.gram, self.centre + dual * step.dual) / 2
        matrices = 2 * self.cone.mapped(matrix, pull) / self.cone.outer_sum(at.spectrum)
        correction = self._direction(
            0.0, matrices, pull(products / at.row_weights) * at.row_weights * self.inequality, 0.0
        )
        trials = [step.plus(weight, correction) for weight in _CORRECTION_WEIGHTS]
        lengths = [self._length(trial) for trial in trials]
        return trials[int(np.argmax(lengths))] if max(lengths) > min(reaches) else step

    def _corrected(self, step: Direction, rows: Array, values: Array) -> Direction:
        """`step`, changed in place so as to lower the two linear residuals by `rows` and `values` and nothing else."""
        change, free, slacks = self.rows.solve(rows, -values)
        dual = self.rows.adjoint(change)
        step.gram -= dual
        step.dual += dual
        step.values += free
        step.slacks += slacks
        step.multipliers += change
        return step

    def _rescaling(self) -> Direction:
        """The response to a unit step in tau, written around the iterate so that nothing large cancels."""
        at, base = self.at, self.layout.zero()
        base.gram[:], base.dual[:] = -self.dual_matrix, self.dual_matrix
        base.values[:], base.slacks[:], base.multipliers[1:] = at.values, -at.slacks, at.multipliers[1:]
        base.embed(1.0, -at.surplus)
        rows = self.primal_residual - self.gram_rows - 2 * at.slacks + self.rows.apply(base.gram)
        return self._corrected(base, rows, self.value_residual)

    def _direction(self, gain: float, matrices: Array, products: Array, surplus: float) -> Direction:
        """The Newton step that removes the share `gain` of each residual and meets the three targets."""
        base = self.layout.zero()
        np.multiply(gain, self.dual_residual, out=base.dual)
        np.subtract(matrices, base.dual, out=base.gram)
        np.multiply(products, self.inverse_multipliers, out=base.slacks)
        base.embed(0.0, surplus)
        rows = gain * self.primal_residual + self.rows.apply(base.gram) + base.slacks
        step = self._corrected(base, rows, gain * self.value_residual)
        if self.rescaling is None:
            return step
        return step.plus(-self._gap_equation(step) / self._gap_equation(self.rescaling), self.rescaling)

    def _gap_equation(self, step: Direction) -> float:
        """The embedding's last equation, reduced by skew-symmetry to terms that hold a residual."""
        return float(
            self.primal_residual @ step.multipliers
            - self.dual_residual @ step.gram
            - self.value_residual @ step.values
            - (self.primal - self.dual - self.at.surplus) * step.tau
        )

    def _refined(self, step: Direction, gain: float, mu: float, sigma: float) -> Direction:
        """Reduce the step's error against the unfactored operator, until the slacks can absorb what matters of it.

        Near a degenerate optimum the factored system is wrong in a few directions, along which only multipliers move.
        Their error is then of the size of the slacks, and costs centrality alone once it is absorbed.
        """
        at, count = self.at, len(self.primal_residual)
        worth = abs(np.concatenate([[0.0], at.multipliers[1:], at.values]))
        room = np.concatenate([_ABSORBED * max(sigma, _LEAST_LEFT) * at.slacks, np.zeros(len(at.values))])
        residual = self._image(step) + gain * np.concatenate([self.primal_residual, self.value_residual])

        def excess(error: Array) -> float:
            return float(worth @ np.maximum(abs(error) - room, 0.0)) / (_HARMLESS_ERROR * mu)

        def correction(error: Array) -> tuple[Array, Array]:
            change = self._corrected(self.layout.zero(), error[:count], error[count:])
            return change.flat, self._image(change)

        if excess(residual) > 1:
            refine(step.flat, residual, correction, self.rows.residual_weights(), excess)
        step.slacks -= np.minimum(np.maximum(residual, -room), room)[:count]
        return step

    def _image(self, step: Direction) -> Array:
        """What a step adds to the residuals of the rows and of the values."""
        rows = self.rows.apply(step.gram) + self.values @ step.values + step.slacks
        values = self.transposed @ step.multipliers
        if step.tau:
            rows += self.rows.program.constants * step.tau
            values -= self.objective * step.tau
        return np.concatenate([rows, values])

    def _length(self, step: Direction) -> float:
        """How much of a step both sides can take."""
        return min(self._reach(step, together=True)[0], 1.0)

    def _reach(self, step: Direction, together: bool = False) -> tuple[float, float]:
        """The primal and the dual step length at which a cone's boundary is met; `together`, the lesser one twice."""
        shared = min(step.tau, step.surplus / (self.at.surplus or 1.0), -1 / _FARTHEST)
        primal = float((step.slacks * self.inverse_slacks).min(initial=shared))
        dual = float((step.multipliers * self.inverse_multipliers).min(initial=shared))
        primal = self.cone.least_eigenvalue(step.gram / self.roots, min(primal, dual) if together else primal)
        dual = self.cone.least_eigenvalue(step.dual / self.roots, primal if together else dual)
        return -1 / (dual if together else primal), -1 / dual

    def _move(self, step: Direction, primal: float, dual: float) -> Iterate:
        if max(primal, dual) < _SHORTEST_STEP:
            raise FloatingPointError("no room to step")
        at = self.at
        basis, spectrum = self.cone.rescaled(at.basis, self.centre + primal * step.gram, self.centre + dual * step.dual)
        tau = 1 + primal * step.tau
        multipliers = (at.multipliers + dual * step.multipliers) / tau
        multipliers[0] = -1.0
        return Iterate(
            self.cone,
            basis,
            spectrum / tau,
            (at.values + primal * step.values) / tau,
            (at.slacks + primal * step.slacks) / tau,
            multipliers,
            (at.surplus + primal * step.surplus) / tau,
            at.row_weights,
        )
