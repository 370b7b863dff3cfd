"""A dense symmetric system with equality constraints, by two Cholesky factors, in the precision of its data."""

import numpy as np
from scipy.linalg import blas, lapack

from ...array_types import Array

# Shares of the diagonal that are added to it in turn, until it can be factored. Refinement removes their effect.
LEAST_SHIFT = 1e-14
_SHIFTS = (1e-13, 1e-12, 1e-10, 1e-7)
_SHIFT_PER_ROW = 4e-17  # rounding adds up over a large matrix, and a failed attempt costs as much as the next


def saddle_work(order: float, constraints: float) -> float:
    """Roughly the floating-point operations of factoring one."""
    return order**3 / 3 + 2 * order**2 * constraints + order * constraints**2 + constraints**3 / 3


class NewtonSystem:
    """Solves H e - F phi = p and F.T e = g, where H is the Schur matrix plus a diagonal.

    F W F.T is added to H first. That leaves the solution alone, and keeps H definite when a row has no
    Gram part.
    """

    def __init__(self, schur: Array, diagonal: Array, values: Array, shift: float) -> None:
        size = schur.diagonal() + diagonal
        np.fill_diagonal(schur, size)
        stiffness = np.divide(1.0, size, out=np.zeros_like(size), where=size > 0) @ values**2
        self.weights = 1 / np.where(stiffness > 0, stiffness, stiffness.max(initial=1.0))
        self.values = values
        if values.size:
            add_square = blas.get_blas_funcs("syrk", dtype=schur.dtype)
            schur = add_square(1.0, (values * np.sqrt(self.weights)).T, 1.0, schur, trans=1, lower=1, overwrite_c=1)
        self.rows = Cholesky(schur, shift)
        self.coupling = self.rows.forward(values)
        self.free = Cholesky(self.coupling.T @ self.coupling)

    @property
    def scales(self) -> Array:
        """What makes the errors of `solve` comparable: on the rows, and then on the values."""
        return np.concatenate([self.rows.scale, self.free.scale])

    @property
    def least_pivot(self) -> float:
        return min(self.rows.least_pivot, self.free.least_pivot)

    def solve(self, p: Array, g: Array) -> tuple[Array, Array]:
        """For vectors, or for matrices with one in each column."""
        half = self.rows.forward(p + self.values @ (self.weights * g.T).T)
        phi = self.free.backward(self.free.forward(g - self.coupling.T @ half))
        return self.rows.backward(half + self.coupling @ phi), phi


class Cholesky:
    """A factor of a semidefinite matrix, shifted as little as it needs. The matrix's diagonal is overwritten."""

    def __init__(self, matrix: Array, least_shift: float = LEAST_SHIFT) -> None:
        self.sizes = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0)
        factorize = lapack.get_lapack_funcs("potrf", dtype=matrix.dtype)
        self._for_vector, self._for_matrix = blas.get_blas_funcs(("trsv", "trsm"), dtype=matrix.dtype)
        least_shift = max(least_shift, min(_SHIFT_PER_ROW * len(matrix), _SHIFTS[0]))
        for shift in [least_shift, *(shift for shift in _SHIFTS if shift > least_shift)]:
            np.fill_diagonal(matrix, self.sizes * (1 + shift))
            self.factor, failed = factorize(matrix, lower=1, clean=0)
            if not failed:
                return
        raise np.linalg.LinAlgError("the Newton system is not positive definite")

    @property
    def scale(self) -> Array:
        """What would give the matrix a unit diagonal."""
        return 1 / np.sqrt(self.sizes)

    @property
    def least_pivot(self) -> float:
        """As a share of its diagonal entry. It shows how nearly a row depends on the earlier ones."""
        return float((self.factor.diagonal() ** 2 / self.sizes).min(initial=1.0))

    def forward(self, right_side: Array) -> Array:
        return self._substitute(right_side, transpose=False)

    def backward(self, right_side: Array) -> Array:
        return self._substitute(right_side, transpose=True)

    def _substitute(self, right_side: Array, transpose: bool) -> Array:
        if not right_side.size:
            return right_side
        if right_side.ndim == 1:  # several times faster than the routine for matrices
            return self._for_vector(self.factor, right_side, lower=1, trans=transpose)
        return self._for_matrix(1.0, self.factor, right_side, lower=1, trans_a=transpose)
