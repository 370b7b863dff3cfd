"""A product of semidefinite cones. Its matrices are flat arrays, and equal blocks are processed together."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ...array_types import Array, Indices, Mask
from ..blocks import Stacks

# LAPACK spends microseconds on the eigenvalues of each small block. From this many blocks on, a sample of this
# size gives a candidate for the least one, and a test of definiteness clears most of the others.
_SAMPLE = 48
_STEP_ACCURACY = 1e-3  # of a step length, which is cut by at least 2 % anyway
_Number = TypeVar("_Number", np.float64, np.intp)


class Cone:
    """`members[g][b]` lists the vectors of block b of group g. A spectrum has one number for each, in that order."""

    def __init__(self, members: Sequence[Indices]) -> None:
        self.members = tuple(members) or (np.zeros((1, 0), dtype=np.intp),)
        self.vectors: Indices = _joined(self.members)
        self.dimension = len(self.vectors)
        self._groups: list[tuple[slice, slice, tuple[int, int, int]]] = []
        diagonal, starts, entry, vector = [], [], 0, 0
        for count, order in (group.shape for group in self.members):
            entries, vectors = slice(entry, entry + count * order**2), slice(vector, vector + count * order)
            self._groups.append((entries, vectors, (count, order, order)))
            starts.append(entry + order**2 * np.arange(count))
            diagonal.append(starts[-1][:, None] + (order + 1) * np.arange(order))
            entry, vector = entries.stop, vectors.stop
        self.size, self._diagonal = entry, _joined(diagonal)
        self._starts = np.unique(_joined(starts))  # an empty block starts where the next one does
        self.whole = sum(map(len, self.members)) == 1

    @classmethod
    def of_shapes(cls, shapes: Iterable[tuple[int, int]]) -> "Cone":
        """Blocks of consecutive vectors, in groups of (count, order)."""
        members, start = [], 0
        for count, order in shapes:
            members.append(start + np.arange(count * order).reshape(count, order))
            start += count * order
        return cls(members)

    def split(self, matrix: Array) -> Stacks:
        return tuple(matrix[entries].reshape(shape) for entries, _, shape in self._groups)

    def split_vectors(self, numbers: Array) -> Stacks:
        return tuple(numbers[vectors].reshape(shape[:2]) for _, vectors, shape in self._groups)

    def embed(self, matrix: Array) -> Array:
        """The full matrix over all vectors, with zeros between blocks."""
        if self.whole:
            return matrix.reshape(self.dimension, self.dimension)
        full = np.zeros((self.dimension, self.dimension))
        for group, blocks in zip(self.members, self.split(matrix), strict=True):
            full[group[:, :, None], group[:, None, :]] = blocks
        return full

    def diag(self, numbers: Array) -> Array:
        matrix = np.zeros(self.size)
        matrix[self._diagonal] = numbers
        return matrix

    def outer_product(self, numbers: Array) -> Array:
        return _joined(part[:, :, None] * part[:, None, :] for part in self.split_vectors(numbers))

    def outer_sum(self, numbers: Array) -> Array:
        return _joined(part[:, :, None] + part[:, None, :] for part in self.split_vectors(numbers))

    def anticommutator(self, first: Array, second: Array) -> Array:
        products = (a @ b for a, b in zip(self.split(first), self.split(second), strict=True))
        return _joined(product + product.swapaxes(1, 2) for product in products)

    def mapped(self, matrix: Array, function: Callable[[Array], Array]) -> Array:
        """The matrix with `function` applied to its eigenvalues."""
        pairs = (np.linalg.eigh(blocks) for blocks in self.split(matrix))
        return _joined((vectors * function(values)[:, None, :]) @ vectors.swapaxes(1, 2) for values, vectors in pairs)

    def norm(self, matrix: Array) -> float:
        """The sum of the blocks' Frobenius norms."""
        return float(np.sqrt(np.add.reduceat(matrix**2, self._starts)).sum()) if self.size else 0.0

    def least_eigenvalue(self, matrix: Array, ceiling: float) -> float:
        """The least eigenvalue of any block, or the negative `ceiling` if that is less."""
        for blocks in self.split(matrix):
            if len(blocks) == 1 and blocks.size:
                ceiling = _least_eigenvalue(blocks[0], ceiling)
                continue
            while len(blocks) > 4 * _SAMPLE:
                sample = slice(None, None, len(blocks) // _SAMPLE)
                ceiling = float(np.linalg.eigvalsh(blocks[sample]).min(initial=ceiling))
                cleared = _exceeds(blocks, ceiling * (1 + _STEP_ACCURACY))
                cleared[sample] = True  # whatever rounding does to the test, so that the loop ends
                blocks = blocks[~cleared]
            ceiling = float(np.linalg.eigvalsh(blocks).min(initial=ceiling))
        return ceiling

    def rescaled(self, basis: Array, gram: Array, dual: Array) -> tuple[Array, Array]:
        """The Nesterov-Todd basis in which `gram` and `dual`, given in `basis`, are one diagonal; and that diagonal."""
        bases, spectra = [], []
        for old, primal, other in zip(self.split(basis), self.split(gram), self.split(dual), strict=True):
            factor = np.linalg.cholesky(primal)
            squares, rotation = np.linalg.eigh(factor.swapaxes(1, 2) @ other @ factor)
            spectra.append(np.sqrt(squares))
            bases.append(old @ (factor @ rotation / np.sqrt(spectra[-1])[:, None, :]))
        return _joined(bases), _joined(spectra)


def _joined(parts: Iterable[NDArray[_Number]]) -> NDArray[_Number]:
    flat = [part.ravel() for part in parts]
    return flat[0] if len(flat) == 1 else np.concatenate(flat)


def _least_eigenvalue(block: Array, ceiling: float) -> float:
    """A test of definiteness costs a fifth of one eigenvalue, and that half of all of them."""
    shifted = block.copy()
    shifted.ravel()[:: len(block) + 1] -= ceiling
    if not lapack.dpotrf(shifted.T, lower=1, clean=0, overwrite_a=1)[1]:
        return ceiling
    tolerance = -_STEP_ACCURACY * ceiling
    least, *_, failed = lapack.dsyevx(block.T, compute_v=0, range="I", il=1, iu=1, abstol=tolerance)
    if failed or not np.isfinite(least[0]):
        raise np.linalg.LinAlgError("a step has no eigenvalues")
    return min(float(least[0]), ceiling)


def _exceeds(blocks: Array, level: float) -> Mask:
    """Which blocks have all their eigenvalues above `level`: Gaussian elimination, on all of them at once."""
    rest = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    definite = np.ones(len(blocks), bool)
    while len(rest):
        pivot = rest[0, 0] - level
        definite &= pivot > 0
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / np.where(definite, pivot, np.inf))
    return definite
