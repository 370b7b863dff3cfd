"""PEPit's expanded expressions as matrices, and the few inner products that they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..array_types import Array
from ..errors import InputError
from ..model.rounding import RESIDUE
from .library import Foreign

Product = tuple[float, Array, Array]  # a weight and the coefficients of two vectors; one array twice for a square
_GOOD_PIVOT = 0.25  # of the largest entry: an elimination on it adds little to the rounding
_SMALL = 12  # vectors. Forms up to this size recur, as the same condition at other samples.


@dataclass(frozen=True, eq=False)
class Form:
    """The sum of matrix[a, b] <vectors[a], vectors[b]>, of weighted values, and of a constant.

    The matrix is not made symmetric, so a product of two different vectors has rank one.
    """

    vectors: list[Foreign]
    matrix: Array
    values: dict[Foreign, float]
    constant: float


def form_of(expression: Foreign, first: Sequence[Foreign] = ()) -> Form:
    """Its vectors start with `first`."""
    numbers = {vector: k for k, vector in enumerate(first)}
    lines, columns, entries, values, constant = [], [], [], {}, 0.0
    for key, weight in expression.decomposition_dict.items():
        if not weight:
            continue
        if type(key) is tuple:
            lines.append(numbers.setdefault(key[0], len(numbers)))
            columns.append(numbers.setdefault(key[1], len(numbers)))
            entries.append(weight)
        elif hasattr(key, "decomposition_dict"):
            values[key] = float(weight)
        else:
            constant = float(weight)
    if not all(map(math.isfinite, [*entries, *values.values()])) or math.isnan(constant):
        raise InputError("the PEPit problem has a coefficient that is not finite; check its step sizes and constants")
    matrix = np.zeros((len(numbers), len(numbers)))
    matrix[lines, columns] = entries
    return Form(list(numbers), matrix, values, constant)


def coordinates_of(point: Foreign, numbers: Mapping[Foreign, int]) -> Array:
    coordinates = np.zeros(len(numbers))
    weights = point.decomposition_dict
    coordinates[[numbers[leaf] for leaf in weights]] = list(weights.values())
    return coordinates


def products_of(matrix: Array, lengths: Array | None = None) -> list[Product]:
    """As few products as give the matrix up to rounding.

    What cancelled inside PEPit has left residue whose terms we cannot see. With a typical length for each vector (NaN
    where none is known), an entry is taken for such residue if it is that small beside others in its line or column.
    """
    if lengths is None and len(matrix) <= _SMALL:
        return _small_products(matrix.tobytes(), len(matrix))
    floor = np.zeros(matrix.shape)
    if lengths is not None:
        sizes = lengths[:, None] * lengths
        largest = _largest_at_each(np.fmax(abs(matrix) * sizes, 0.0))  # fmax takes NaN to zero
        floor = np.fmax(np.maximum.outer(largest, largest) / sizes, 0.0)
    return _eliminated(matrix, floor)


@lru_cache(maxsize=1024)
def _small_products(entries: bytes, size: int) -> list[Product]:
    return _eliminated(np.frombuffer(entries).reshape(size, size), np.zeros((size, size)))


def _eliminated(matrix: Array, floor: Array) -> list[Product]:
    """Gaussian elimination with complete pivoting, which stops when only rounding is left."""
    terms = abs(matrix) + floor
    rest = np.where(abs(matrix) <= RESIDUE * terms, 0.0, matrix)
    units = _balancing(abs(rest))
    products = []
    while np.count_nonzero(rest):
        a, b = _pivot(abs(rest) * units)
        weight = float(rest[a, b])
        left, right = rest[:, b] / weight, rest[a] / weight
        is_square = a == b and (abs(rest[:, b] - rest[a]) <= RESIDUE * terms[a]).all()
        products.append((weight, left, left if is_square else right))
        removed = rest[:, b, None] * right
        terms += abs(removed)
        rest -= removed
        rest[abs(rest) <= RESIDUE * terms] = 0.0
        rest[a], rest[:, b] = 0.0, 0.0
    return products


def _balancing(sizes: Array) -> Array:
    """Factors that free the choice of pivots from the vectors' units."""
    largest = _largest_at_each(sizes)
    roots = np.sqrt(np.where(largest > 0, largest, 1.0))
    return 1 / (roots[:, None] * roots)


def _largest_at_each(sizes: Array) -> Array:
    """In each vector's line and column."""
    return np.maximum(sizes, sizes.T).max(axis=0, initial=0)


def _pivot(sizes: Array) -> tuple[int, int]:
    """A diagonal entry if one will do, since it gives a square."""
    a, b = divmod(int(sizes.argmax()), len(sizes))
    (good,) = (sizes.diagonal() >= _GOOD_PIVOT * sizes[a, b]).nonzero()
    return (int(good[0]), int(good[0])) if len(good) else (a, b)
