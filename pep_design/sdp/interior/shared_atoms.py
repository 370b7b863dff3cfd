"""All N^2 rows of a program as one sparse map, applied in O(N^3) operations."""

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ..program import Program
from .schur import Terms


class SharedAtoms:
    """The rows' Gram parts are `table @ (left @ gram @ right.T).ravel()`, over the distinct atoms of each side."""

    def __init__(self, program: Program) -> None:
        self.program = program
        atoms, numbers = np.unique(program.atoms, axis=0, return_inverse=True)
        terms = numbers.ravel()[program.terms]
        lefts, ab = np.unique(terms[:, :2], return_inverse=True)
        rights, cd = np.unique(terms[:, 2:], return_inverse=True)
        self.left, self.right = atoms[lefts], atoms[rights]
        self.terms = np.hstack([ab, cd])
        columns = ab[:, :, None] * len(rights) + cd[:, None, :]
        entries = program.weights[:, None, None] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        nonzero = np.count_nonzero(atoms, axis=1)[terms] > 0
        present = nonzero[:, :2, None] & nonzero[:, None, 2:]
        owners = np.broadcast_to(program.owner[:, None, None], present.shape)
        self.table = sparse.csr_array(
            (entries[present], (owners[present], columns[present])), shape=(program.row_count, len(lefts) * len(rights))
        )
        self.transposed, self.unsigned = sparse.csr_array(self.table.T), abs(self.table)

    @property
    def work(self) -> float:
        """Roughly the floating-point operations of applying the rows and their adjoint."""
        size = self.program.dimension
        return 4.0 * len(self.right) * size * (size + len(self.left)) + 500.0 * self.program.row_count


class SharedRows:
    """The same rows after the congruence by `basis`."""

    def __init__(self, shared: SharedAtoms, basis: Array) -> None:
        self.shared, self.program = shared, shared.program
        self.left, self.right = shared.left @ basis, shared.right @ basis
        self._halved = self.left.T / 2

    def apply(self, matrix: Array) -> Array:
        """For a stack of matrices, one column each."""
        products = self.left @ matrix @ self.right.T
        return self.shared.table @ products.reshape(*matrix.shape[:-2], -1).T

    def apply_diagonal(self, diagonal: Array) -> Array:
        return self.shared.table @ (self.left @ (diagonal * self.right).T).ravel()

    def adjoint(self, multipliers: Array) -> Array:
        """For several columns, a stack of matrices."""
        weights = np.ascontiguousarray((self.shared.transposed @ multipliers).T)
        half = self._halved @ weights.reshape(*multipliers.shape[1:], len(self.left), -1) @ self.right
        matrix: Array = half + half.swapaxes(-1, -2)
        return matrix

    def sizes(self) -> Array:
        """For each row, a bound on its matrix and on what cancels in it."""
        products = np.outer(np.linalg.norm(self.left, axis=1), np.linalg.norm(self.right, axis=1))
        return self.shared.unsigned @ products.ravel()

    def terms_of(self, rows: Indices) -> Terms:
        """`rows` must be sorted."""
        places = np.full(self.program.row_count, -1)
        places[rows] = np.arange(len(rows))
        terms = np.flatnonzero(places[self.program.owner] >= 0)
        a, b, c, d = self.shared.terms[terms].T
        left = self.program.weights[terms, None] * (self.left[a] - self.left[b])
        return Terms(left, self.right[c] - self.right[d], places[self.program.owner[terms]], len(rows))
