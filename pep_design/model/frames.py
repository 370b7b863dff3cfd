"""Points as arrays of coefficients, on the problem's own vectors or on vectors that replace them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..array_types import Array
from .expressions import Point, Scalar
from .rounding import DOUBTFUL, RESIDUE, DoubtError, float_leaves, settled_leaves

Parts = Sequence[tuple[float, Point]]
ROUNDOFF = 2.0**-53
# What a replacement cancels is not the user's residue: it is real unless a few operations can account for it.
_CANCELLED = 4 * ROUNDOFF


class Frame:
    """Vector k of the problem is vector k of the frame, plus the combination `offsets[k]` if there is one.

    An offset must not depend on its own vector. Each point is computed from the latest ones that it is made of, so
    a coefficient that shrinks step by step keeps its digits.
    """

    def __init__(self, size: int, offsets: Mapping[Point, Parts] | None = None, known: Sequence[Point] = ()) -> None:
        """`known` are the points that others are mostly made of."""
        self.size, self.offsets = size, dict(offsets or {})
        self._located: dict[int, Array] = {}
        self._real_products: dict[int, tuple[tuple[float, Point, Point], ...]] = {}
        self._settled: dict[int, Parts] = {}
        self._known, self._cleaned = known, set[int]()
        self.history: list[tuple[Point, Parts]] = []  # how each point was computed, after those that it needs
        for point in sorted([*known, *self.offsets], key=lambda point: point.serial):
            self.locate(point)

    def locate(self, point: Point) -> Array:
        if point.serial not in self._located:
            parts, coordinates = self._from_offset(point) if point.index is not None else self._from_parts(point)
            self._located[point.serial] = coordinates
            self.history.append((point, parts))
        return self._located[point.serial]

    def matrix(self, points: Sequence[Point]) -> Array:
        return np.array([self.locate(point) for point in points]).reshape(len(points), self.size)

    def _from_offset(self, vector: Point) -> tuple[Parts, Array]:
        parts = self.offsets.get(vector, ())
        coordinates = without_residue(*self._sum(parts), _CANCELLED) if parts else np.zeros(self.size)
        coordinates[vector.index] += 1.0
        return parts, coordinates

    def _from_parts(self, point: Point) -> tuple[Parts, Array]:
        delicate, share = point.delicate, _CANCELLED if self.offsets else RESIDUE
        parts = self._latest_parts(point)
        total, terms = self._sum(parts)
        small = abs(total) < DOUBTFUL * terms
        if not np.count_nonzero(small):
            return parts, total
        doubtful = delicate or np.count_nonzero(abs(total[small]) >= share * terms[small])
        if not doubtful or (self.offsets and not self._plain.has_residue(point)):
            if np.count_nonzero(total[small]):
                self._cleaned.add(point.serial)
            return parts, without_residue(total, terms, share)
        self._cleaned.add(point.serial)
        parts = settled_leaves(point)
        return parts, without_residue(*self._sum(parts), _CANCELLED)

    def _latest_parts(self, point: Point) -> Parts:
        """The point as a combination of vectors and of points that are located already."""

        def is_located(node: Point) -> bool:
            return node.serial in self._located

        try:
            return list(float_leaves(point, point.delicate, is_located))
        except DoubtError:
            if point.serial not in self._settled:
                self._settled[point.serial] = settled_leaves(point, is_located)
            return self._settled[point.serial]

    @cached_property
    def _plain(self) -> "Frame":
        """The same without offsets. What was dear to settle in either frame serves both."""
        plain = Frame(self.size)
        plain._settled = self._settled
        for point in sorted(self._known, key=lambda point: point.serial):
            plain.locate(point)
        return plain

    def has_residue(self, point: Point) -> bool:
        """Whether floating point alone would have given the point other coefficients."""
        self.locate(point)
        return point.serial in self._cleaned

    def _sum(self, parts: Parts) -> tuple[Array, Array]:
        """The combination, and the same with every term made positive."""
        total, terms = np.zeros(self.size), np.zeros(self.size)
        weights, composite = [], []
        for weight, part in parts:
            if part.parts or part in self.offsets:
                weights.append(weight)
                composite.append(self.locate(part))
            elif part.index is not None:
                total[part.index] += weight
                terms[part.index] += abs(weight)
        if composite:
            shares, matrix = np.array(weights), np.array(composite)
            total += shares.dot(matrix)
            terms += abs(shares).dot(abs(matrix))
        return total, terms

    def split(self, scalar: Scalar) -> tuple[list[tuple[float, Point, Point]], dict[int, float], float]:
        """`Scalar.terms`, without inner products that vanish alone or all together."""
        products, values, constant = scalar.terms()
        if scalar.serial not in self._real_products:
            real = tuple(term for term in products if not (self._is_zero(term[1]) or self._is_zero(term[2])))
            self._real_products[scalar.serial] = () if len(real) > 1 and self._cancel(real) else real
        return list(self._real_products[scalar.serial]), values, constant

    def _is_zero(self, point: Point) -> bool:
        return not np.count_nonzero(self.locate(point))

    def _cancel(self, products: Sequence[tuple[float, Point, Point]]) -> bool:
        weights, lefts, rights = zip(*products, strict=True)
        left, right = np.array(weights)[:, None] * self.matrix(lefts), self.matrix(rights)
        first, second = np.concatenate([left, right]), np.concatenate([right, left])
        # One line of the matrix settles nearly every case.
        for lines in (first[:, abs(left[0]).argmax()], first.T):
            if not (abs(lines @ second) <= RESIDUE * (abs(lines) @ abs(second))).all():
                return False
        return True


def without_residue(total: Array, terms: Array, share: float = RESIDUE) -> Array:
    return np.where(abs(total) < share * terms, 0.0, total)


def padded(coordinates: Array, size: int) -> Array:
    """With zeros for further vectors."""
    wide = np.zeros((*coordinates.shape[:-1], size))
    wide[..., : coordinates.shape[-1]] = coordinates
    return wide


def mixed(weights: Array, matrices: Array) -> Array:
    """The sum of weights[k] * matrices[k], with exact zeros where it cancels."""
    flat = matrices.reshape(len(weights), -1)
    return without_residue(weights @ flat, abs(weights) @ abs(flat), _CANCELLED).reshape(matrices.shape[1:])
