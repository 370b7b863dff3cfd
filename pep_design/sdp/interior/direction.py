"""A change of an iterate, held as one flat array so that combining two is one operation."""

from itertools import accumulate, pairwise

import numpy as np

from ...array_types import Array


class Layout:
    """Where each part of a direction lies."""

    def __init__(self, entries: int, values: int, rows: int) -> None:
        bounds = list(accumulate([entries, entries, values, rows, rows], initial=0))
        self.parts = [slice(start, stop) for start, stop in pairwise(bounds)]
        self.size = bounds[-1] + 2

    def zero(self) -> "Direction":
        return Direction(self, np.zeros(self.size))


class Direction:
    """The five arrays are views of `flat`."""

    def __init__(self, layout: Layout, flat: Array) -> None:
        self.layout, self.flat = layout, flat
        self.gram, self.dual, self.values, self.slacks, self.multipliers = [flat[part] for part in layout.parts]

    @property
    def tau(self) -> float:
        return float(self.flat[-2])

    @property
    def surplus(self) -> float:
        return float(self.flat[-1])

    def embed(self, tau: float, surplus: float) -> None:
        self.flat[-2:] = tau, surplus

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(self.layout, self.flat + weight * other.flat)
