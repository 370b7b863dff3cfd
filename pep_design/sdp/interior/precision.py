"""Newton systems in single precision, which is twice as fast, for as long as refinement makes up for it."""

from contextlib import suppress
from typing import Protocol

import numpy as np

from ...array_types import Array
from .saddle import LEAST_SHIFT, NewtonSystem

_FEW_ROWS = 280  # below it, converting costs what single precision saves
_SINGLE_SHIFT = 1e-6  # ten roundings
# Least pivots, which must stay well above that shift: to use a factor, and to try again after they have shrunk.
_USABLE_PIVOT, _PROMISING_PIVOT = 3e-5, 5e-4


class SchurSource(Protocol):
    def schur(self) -> Array:
        """The lower triangle of the Schur matrix."""

    def single_schur(self, diagonal: Array) -> tuple[Array, Array]:
        """The same in single precision, for rows multiplied by a scale; and that scale.

        With `diagonal` added, the scaled matrix has a diagonal of about 1.
        """


class SingleSystem:
    """A `NewtonSystem` in single precision. Rows, values and right sides are first brought to unit size."""

    def __init__(self, source: SchurSource, diagonal: Array, values: Array) -> None:
        schur, self.rows = source.single_schur(diagonal)
        self.columns = inverse(np.sqrt(self.rows**2 @ values**2))
        values = single(self.rows[:, None] * values * self.columns)
        self.inner = NewtonSystem(schur, single(diagonal * self.rows**2), values, _SINGLE_SHIFT)
        self.least_pivot = self.inner.least_pivot

    @property
    def scales(self) -> Array:
        return self.inner.scales * np.concatenate([self.rows, self.columns])

    def solve(self, p: Array, g: Array) -> tuple[Array, Array]:
        p, g = (self.rows * p.T).T, (self.columns * g.T).T
        size = max(abs(p).max(), abs(g).max(initial=0.0)) or 1.0
        change, free = self.inner.solve(single(p / size), single(g / size))
        return (size * self.rows * change.T).T, (size * self.columns * free.T).T


class Precision:
    """Factors the systems of one path. They grow worse conditioned along it, so it leaves single precision once."""

    def __init__(self) -> None:
        self.is_single = True

    def factored(
        self, source: SchurSource, diagonal: Array, values: Array, shift: float = LEAST_SHIFT
    ) -> NewtonSystem | SingleSystem:
        if self.is_single and len(diagonal) >= _FEW_ROWS:
            self.is_single = False
            with suppress(np.linalg.LinAlgError, FloatingPointError):
                system = SingleSystem(source, diagonal, values)
                self.is_single = system.least_pivot > _PROMISING_PIVOT
                if system.least_pivot > _USABLE_PIVOT:
                    return system
        return NewtonSystem(source.schur(), diagonal, values, shift)


def single(numbers: Array) -> Array:
    return numbers.astype(np.float32)


def inverse(sizes: Array) -> Array:
    """With 1 for a size of zero."""
    return 1 / np.where(sizes > 0, sizes, 1.0)
