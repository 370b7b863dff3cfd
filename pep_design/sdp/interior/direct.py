"""The linear system of one interior-point iteration, in the Nesterov-Todd scaled space."""

import numpy as np

from ...array_types import Array
from ..program import Program
from .cone import Cone
from .precision import Precision
from .saddle import saddle_work
from .schur import Terms, forming_work


def factoring_work(rows: int, terms: int, dimension: int, values: int = 0) -> float:
    """Roughly the floating-point operations of forming and factoring a Newton system."""
    return saddle_work(rows, values) + forming_work(rows, terms, dimension)


class ScaledRows:
    """The rows' matrices after the congruence by `basis`, still factored. Row 0 is the objective."""

    def __init__(self, program: Program, basis: Array) -> None:
        self.program = program
        self.left = program.left @ basis
        self.right = program.right @ basis

    def apply(self, matrix: Array) -> Array:
        square = matrix.reshape(self.left.shape[1], self.left.shape[1])
        return self.program.sum_terms(np.einsum("ij,ij->i", self.left @ square, self.right))

    def apply_diagonal(self, diagonal: Array) -> Array:
        return self.program.sum_terms((self.left * self.right) @ diagonal)

    def adjoint(self, multipliers: Array) -> Array:
        half = self.left.T @ (multipliers[self.program.owner, None] * self.right)
        return (half + half.T) / 2

    def objective_size(self, spectrum: Array) -> float:
        own = slice(np.searchsorted(self.program.owner, 1))
        return float(np.sqrt(self.left[own] ** 2 @ spectrum) @ np.sqrt(self.right[own] ** 2 @ spectrum))

    def entries(self) -> Array:
        """Each row's matrix as a vector of the same length."""
        return Terms(self.left, self.right, self.program.owner, self.program.row_count).entries()

    def schur(self) -> Array:
        """The inner products of the constraints' matrices. Only the lower triangle is meaningful."""
        return self._constraints().schur()

    def single_schur(self, diagonal: Array) -> tuple[Array, Array]:
        return self._constraints().single_schur(diagonal)

    def _constraints(self) -> Terms:
        program, first = self.program, int(np.searchsorted(self.program.owner, 1))
        return Terms(self.left[first:], self.right[first:], program.owner[first:] - 1, program.row_count - 1)


class DirectSystem:
    def __init__(self, program: Program) -> None:
        self.program, self.values, self.precision = program, program.values.toarray(), Precision()

    def rows_in(self, cone: Cone, basis: Array) -> "DirectRows":
        return DirectRows(self.program, self.values, cone.embed(basis), self.precision)


class DirectRows(ScaledRows):
    """Rows that are few enough for their whole Schur matrix to be factored."""

    def __init__(self, program: Program, values: Array, basis: Array, precision: Precision) -> None:
        super().__init__(program, basis)
        self.values, self.precision = values, precision

    def adjoint(self, multipliers: Array) -> Array:
        return super().adjoint(multipliers).ravel()

    def factor(self, stiffness: Array, slacks: Array) -> None:
        self.stiffness = stiffness
        self.system = self.precision.factored(self, stiffness[1:], self.values[1:])

    def solve(self, p: Array, g: Array) -> tuple[Array, Array, Array]:
        change = np.zeros(len(p))
        change[1:], free = self.system.solve(p[1:], g)
        return change, free, -self.stiffness * change

    def residual_weights(self) -> Array:
        return np.append(0.0, self.system.scales)
