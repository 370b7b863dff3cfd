"""The Schur matrix of factored rows: the inner products of their matrices."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from .precision import inverse, single

_PANEL = 64
_CALLS = 1e7  # the operations that fit into the fixed cost of a dozen calls of NumPy and SciPy


def forming_work(rows: int, terms: int, dimension: int) -> float:
    """Roughly the floating-point operations of `Terms.schur`."""
    return min(_termwise_work(terms, dimension), entrywise_work(rows, terms, dimension))


def _termwise_work(terms: int, dimension: int) -> float:
    """One triangle of four matrix products, and passes over them that cost as much as 50 more dimensions."""
    return 4.0 * terms**2 * (dimension + 50)


def entrywise_work(rows: int, terms: int, dimension: int) -> float:
    """One matrix product, after passes over every entry of every term that cost as much as 600 operations each."""
    return (rows**2 + 600.0 * terms) * dimension * (dimension + 1) / 2 + _CALLS


@dataclass(frozen=True, eq=False)
class Terms:
    """Row k of `count` is the sum of <left[t], right[t]> over the terms t with owners[t] == k, which are sorted."""

    left: Array
    right: Array
    owners: Indices
    count: int

    def entries(self) -> Array:
        """Each row's matrix as a vector of the same length."""
        left, right, (i, j) = self.left, self.right, np.triu_indices(self.left.shape[1])
        terms = left[:, i] * right[:, j] + left[:, j] * right[:, i]
        terms *= np.where(i == j, 0.5, np.sqrt(0.5))
        layout = np.arange(len(left)), np.searchsorted(self.owners, np.arange(self.count + 1))
        rows: Array = sparse.csr_array((np.ones(len(left), left.dtype), *layout), shape=(self.count, len(left))) @ terms
        return rows

    def schur(self) -> Array:
        """Only the lower triangle is meaningful."""
        left, right, owners, count = self.left, self.right, self.owners, self.count
        if not left.size:
            return np.zeros((count, count), left.dtype, order="F")
        if entrywise_work(count, *left.shape) < _termwise_work(*left.shape):
            rows = self.entries()
            entrywise: Array = (rows @ rows.T).T
            return entrywise
        counts = np.bincount(owners, minlength=count)
        if counts.all():
            return _termwise(left, right, owners, count)
        padded_owners = np.repeat(np.arange(count), np.maximum(counts, 1))
        padded, real = np.zeros((2, len(padded_owners), left.shape[1]), left.dtype), counts[padded_owners] > 0
        padded[0, real], padded[1, real] = left, right
        return _termwise(padded[0], padded[1], padded_owners, count)

    def single_schur(self, diagonal: Array) -> tuple[Array, Array]:
        """See `precision.SchurSource`."""
        lefts, rights = (np.sqrt(np.einsum("ij,ij->i", side, side)) for side in (self.left, self.right))
        scale = inverse(np.sqrt(np.bincount(self.owners, lefts * rights, self.count) ** 2 + diagonal))
        left, right = self.left * (scale[self.owners] * rights)[:, None], self.right * inverse(rights)[:, None]
        return replace(self, left=single(left), right=single(right)).schur(), scale


def _termwise(left: Array, right: Array, owners: Indices, count: int) -> Array:
    """One triangle, in panels of whole rows that stay in the cache between their products. Each row has a term."""
    upper, halved = np.zeros((count, count), left.dtype), left / 2
    bounds = np.searchsorted(owners, np.arange(count + 1))
    for top, bottom in itertools.pairwise([*dict.fromkeys(owners[::_PANEL].tolist()), count]):
        lines, rest = slice(bounds[top], bounds[bottom]), slice(bounds[top], None)
        products = np.concatenate([halved[lines], right[lines]]) @ left[rest].T
        products *= np.concatenate([right[lines], halved[lines]]) @ right[rest].T
        direct, crossed = products.reshape(2, -1, products.shape[1])
        if direct.shape[1] == count - top:
            np.add(direct, crossed, out=upper[top:bottom, top:])
        else:
            direct += crossed
            by_row = (owners[lines] == np.arange(top, bottom)[:, None]) @ direct
            np.add.reduceat(by_row, bounds[top:-1] - bounds[top], axis=1, out=upper[top:bottom, top:])
    return upper.T
