"""A semidefinite program whose rows are kept as short sums of inner products."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..array_types import Array, Indices, Mask

_WIDE, _SPARSE = 150, 0.03  # columns, and the share of nonzeros, from which a sparse product is the faster one


@dataclass(frozen=True, eq=False)
class Instance:
    """A primal point. The Gram matrix is `vectors @ vectors.T`, so it is semidefinite by construction."""

    vectors: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Program:
    """Maximize row 0 subject to every other row being <= 0, or == 0 where `equality` is set.

    The unknowns are a Gram matrix and a vector of free values. Row k is

        constants[k] + values[k] @ f + sum of weights[t] * <atoms[a] - atoms[b], atoms[c] - atoms[d]>

    over the terms t = (a, b, c, d) with owner[t] == k. Atom 0 is the zero vector and `owner` is sorted.
    Rows share atoms, so N^2 of them take O(N^2) memory and one matrix product to evaluate.

    A dual point y has y[0] == -1 and y >= 0 on inequalities. It proves the bound `-constants @ y` when
    `values.T @ y == 0` and `adjoint(y)` is positive semidefinite.
    """

    atoms: Array
    terms: Indices
    weights: Array
    owner: Indices
    values: sparse.csr_array
    constants: Array
    equality: Mask

    @classmethod
    def from_factors(
        cls, left: Array, right: Array, owner: Indices, values: Array, constants: Array, equality: Mask
    ) -> "Program":
        """The program whose term t is <left[t], right[t]>."""
        count = len(left)
        terms = np.zeros((count, 4), dtype=np.intp)
        terms[:, 0] = 1 + np.arange(count)
        terms[:, 2] = 1 + count + np.arange(count)
        atoms = np.vstack([np.zeros((1, left.shape[1])), left, right])
        return cls(atoms, terms, np.ones(count), owner, sparse.csr_array(values), constants, equality)

    @property
    def dimension(self) -> int:
        return int(self.atoms.shape[1])

    @property
    def row_count(self) -> int:
        return len(self.constants)

    @property
    def value_count(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def left(self) -> Array:
        """The weighted left factor of every term. Dense: meant for a working set, not for N^2 rows."""
        return self.weights[:, None] * (self.atoms[self.terms[:, 0]] - self.atoms[self.terms[:, 1]])

    @cached_property
    def right(self) -> Array:
        return self.atoms[self.terms[:, 2]] - self.atoms[self.terms[:, 3]]

    @cached_property
    def sparse_atoms(self) -> sparse.csr_array:
        where = np.unravel_index(np.flatnonzero(self.atoms != 0), self.atoms.shape)  # many times faster than nonzero
        return sparse.csr_array((self.atoms[where], where), shape=self.atoms.shape)

    @cached_property
    def is_sparse(self) -> bool:
        return self.dimension > _WIDE and self.sparse_atoms.nnz < _SPARSE * self.atoms.size

    @cached_property
    def atom_map(self) -> Array | sparse.csr_array:
        """`atoms`, in the form that multiplies fastest."""
        return self.sparse_atoms if self.is_sparse else self.atoms

    @cached_property
    def factors(self) -> tuple[Array | sparse.csr_array, Array | sparse.csr_array]:
        """`left` and `right`, as sparse arrays if there are many small blocks."""
        if not self.is_sparse:
            return self.left, self.right
        a, b, c, d = (self.sparse_atoms[side] for side in self.terms.T)
        return sparse.csr_array(sparse.diags_array(self.weights) @ (a - b)), c - d

    @cached_property
    def unsigned_values(self) -> sparse.csr_array:
        return abs(self.values)

    @cached_property
    def inequality(self) -> Mask:
        mask = ~self.equality
        mask[0] = False
        return mask

    @cached_property
    def summation(self) -> sparse.csr_array:
        """The matrix that adds each row's terms."""
        count = len(self.owner)
        return sparse.csr_array((np.ones(count), (self.owner, np.arange(count))), shape=(self.row_count, count))

    @cached_property
    def pins(self) -> tuple[Indices, Indices]:
        """The equalities that fix one value at zero, as an indicator's are; and those values."""
        no_terms = np.bincount(self.owner, minlength=self.row_count) == 0
        rows = np.flatnonzero(self.equality & no_terms & (self.constants == 0) & (np.diff(self.values.indptr) == 1))
        columns, first = np.unique(self.values[rows].indices, return_index=True)
        return rows[first], columns

    @cached_property
    def objective(self) -> "Program":
        """Row 0 alone."""
        return self.take(np.array([0])).compact()

    def sum_terms(self, term_values: Array) -> Array:
        return np.bincount(self.owner, term_values, self.row_count).astype(float)

    def take(self, rows: Indices) -> "Program":
        """The program on the sorted `rows`; the first becomes the objective."""
        position = np.full(self.row_count, -1, dtype=np.intp)
        position[rows] = np.arange(len(rows))
        kept = position[self.owner] >= 0
        return Program(
            self.atoms,
            self.terms[kept],
            self.weights[kept],
            position[self.owner[kept]],
            self.values[rows],
            self.constants[rows],
            self.equality[rows],
        )

    def compact(self) -> "Program":
        """Without the atoms that no term uses."""
        used, terms = np.unique(np.append(0, self.terms), return_inverse=True)
        return replace(self, atoms=self.atoms[used], terms=terms[1:].reshape(-1, 4))

    def rebase(self, basis: Array) -> "Program":
        """The same rows over new vectors, where the old vectors are `basis @ new`."""
        return replace(self, atoms=self.atoms @ basis)

    def scale_rows(self, factors: Array) -> "Program":
        return replace(
            self,
            weights=self.weights * factors[self.owner],
            values=sparse.csr_array(sparse.diags_array(factors) @ self.values),
            constants=self.constants * factors,
        )

    def term_values(self, instance: Instance) -> Array:
        points = self.atom_map @ instance.vectors
        a, b, c, d = self.terms.T
        if len(self.terms) * points.shape[1] <= 4 * len(points) ** 2:
            return self.weights * np.einsum("ij,ij->i", points[a] - points[b], points[c] - points[d])
        gram = points @ points.T
        return self.weights * ((gram[a, c] - gram[a, d]) - (gram[b, c] - gram[b, d]))

    def evaluate(self, instance: Instance) -> Array:
        return self.sum_terms(self.term_values(instance)) + self.values @ instance.values + self.constants

    def term_sizes(self, left_norms: Array, right_norms: Array) -> Array:
        """For each row, the Cauchy-Schwarz bound on its inner products, given norms for the atoms."""
        a, b, c, d = self.terms.T
        return self.sum_terms(abs(self.weights) * (left_norms[a] + left_norms[b]) * (right_norms[c] + right_norms[d]))

    def magnitudes(self, instance: Instance) -> Array:
        """The most that each row could be, for vectors and values of this size."""
        norms = np.linalg.norm(self.atom_map @ instance.vectors, axis=1)
        sizes: Array = self.term_sizes(norms, norms) + self.unsigned_values @ abs(instance.values) + abs(self.constants)
        return sizes

    def adjoint(self, multipliers: Array, vectors: Array | None = None) -> Array:
        """The matrix S of the weighted sum of rows, or `vectors.T @ S @ vectors` without forming S."""
        if vectors is None and self.is_sparse:
            left, right = self.factors
            product = left.T @ (sparse.diags_array(multipliers[self.owner]) @ right)
            return ((product + product.T) / 2).toarray()
        atoms = self.atoms if vectors is None else self.atom_map @ vectors
        weights = self.weights * multipliers[self.owner]
        used = weights != 0
        a, b, c, d = self.terms[used].T
        weights = weights[used]
        if len(weights) <= 4 * len(atoms):
            half = (weights[:, None] * (atoms[a] - atoms[b])).T @ (atoms[c] - atoms[d])
        else:
            entries = np.concatenate([weights, -weights, -weights, weights])
            where = (np.concatenate([a, a, b, b]), np.concatenate([c, d, c, d]))
            half = atoms.T @ (sparse.coo_array((entries, where), shape=(len(atoms),) * 2) @ atoms)
        matrix: Array = (half + half.T) / 2
        return matrix

    def slopes(self, vectors: Array) -> Array:
        """Each row's derivative with respect to `vectors.ravel()`. Dense, like `left`."""
        left, right = self.left, self.right
        terms = left[:, :, None] * (right @ vectors)[:, None, :] + right[:, :, None] * (left @ vectors)[:, None, :]
        derivatives: Array = self.summation @ terms.reshape(len(terms), vectors.size)
        return derivatives

    def entries(self, first: Indices, second: Indices) -> Array:
        """Each row's coefficient on the Gram entries (first[e], second[e]), a symmetric pair counted once."""
        left, right = self.factors
        products = left[:, first] * right[:, second] + left[:, second] * right[:, first] * (first != second)
        return dense(self.summation @ products)


def _is_sparse(matrix: Array) -> bool:
    return matrix.shape[1] > _WIDE and int(np.count_nonzero(matrix != 0)) < _SPARSE * matrix.size


def dense(matrix: Array | sparse.csr_array) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def exact_product(first: Array, second: Array, residue: float) -> Array:
    """With zeros where an entry is below this share of its terms."""
    factor = sparse.csr_array(first) if _is_sparse(first) else first
    product = factor @ second
    return np.where(abs(product) > residue * (abs(factor) @ abs(second)), product, 0.0)


def stack(programs: Sequence[Program]) -> Program:
    """All rows of `programs`, in order, over the same unknowns. Only the very first row is the objective."""
    atom_offsets = np.cumsum([0] + [len(part.atoms) for part in programs])
    row_offsets = np.cumsum([0] + [part.row_count for part in programs])
    return Program(
        np.vstack([part.atoms for part in programs]),
        np.vstack([part.terms + offset for part, offset in zip(programs, atom_offsets, strict=False)]),
        np.concatenate([part.weights for part in programs]),
        np.concatenate([part.owner + offset for part, offset in zip(programs, row_offsets, strict=False)]),
        sparse.csr_array(sparse.vstack([part.values for part in programs])),
        np.concatenate([part.constants for part in programs]),
        np.concatenate([part.equality for part in programs]),
    )
