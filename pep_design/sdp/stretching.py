"""Points that lie far out along directions whose length no row involves."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..array_types import Array
from .program import Instance

_DEPENDENT = 1e-9  # beside the longest direction


@dataclass(frozen=True, eq=False)
class Stretch:
    """Each column of `directions` is moved along by one line of `moves`, and then lengthened until the directions
    have the given inner `products` with each other. The lengths are left out: they would drown all else.

    `crossed` is `vectors @ moves.T` for the vectors that are stretched, to more digits than that product has.
    """

    directions: Array
    moves: Array
    crossed: Array
    products: Array

    @classmethod
    def none(cls, vectors: Array) -> "Stretch":
        return cls(vectors[:, :0], vectors[:0], vectors[:, :0], np.zeros((0, 0)))

    def rebased(self, basis: Array) -> "Stretch":
        return Stretch(basis @ self.directions, self.moves, basis @ self.crossed, self.products)

    def merged(self) -> "Stretch":
        """The same along independent directions."""
        triangle, order = scipy.linalg.qr(self.directions, mode="r", pivoting=True)
        rank = int((abs(triangle.diagonal()) > _DEPENDENT * abs(triangle).max()).sum())
        directions = self.directions[:, order[:rank]]
        sums = np.linalg.lstsq(directions, self.directions)[0].astype(float)
        sums[abs(sums) < _DEPENDENT] = 0.0
        return Stretch(directions, sums @ self.moves, self.crossed @ sums.T, sums @ self.products @ sums.T)

    @property
    def factors(self) -> tuple[Array, Array]:
        """What it adds to the Gram matrix, as `left @ right.T`."""
        crossed, directions = self.crossed, self.directions
        return np.hstack([directions, crossed, directions]), np.hstack(
            [crossed, directions, directions @ self.products]
        )


@dataclass(frozen=True, eq=False)
class Stretched(Instance):
    """An instance that is also known as vectors of modest size and a stretch, which is far more accurate."""

    near: Array
    stretch: Stretch


def parts_of(instance: Instance) -> tuple[Instance, Stretch]:
    if isinstance(instance, Stretched):
        return Instance(instance.near, instance.values), instance.stretch
    return instance, Stretch.none(instance.vectors)


def rebased(instance: Instance, basis: Array) -> Instance:
    """The same point over the vectors `basis @ old`."""
    if isinstance(instance, Stretched):
        return Stretched(
            basis @ instance.vectors, instance.values, basis @ instance.near, instance.stretch.rebased(basis)
        )
    return Instance(basis @ instance.vectors, instance.values)
