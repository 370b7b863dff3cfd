"""A smaller program with the same optimum, where equalities allow one; and the way back for what is found on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...array_types import Array, Indices
from ..presolve.faces import Vanishing
from ..presolve.local_values import without_local_values
from ..presolve.orthogonal import split_by_subspaces
from ..presolve.splitting import split_by_signs
from ..program import Instance, Program
from .ends import Interval


class Reduction(Protocol):
    @property
    def program(self) -> Program: ...

    @property
    def kept(self) -> Indices:
        """The rows that those of `program` stand for. The others are equalities."""

    def push(self, instance: Instance) -> Instance: ...

    def lift(self, instance: Instance) -> Instance: ...

    def lift_multipliers(self, multipliers: Array) -> Array: ...


_REDUCTIONS: tuple[Callable[[Program], Reduction | None], ...] = (
    split_by_subspaces,
    split_by_signs,
    without_local_values,
)


@dataclass(frozen=True, eq=False)
class Smaller:
    original: Program
    steps: list[Reduction]
    kept: Indices

    @property
    def program(self) -> Program:
        return self.steps[-1].program

    def rows(self, rows: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.kept, rows))

    def push(self, instance: Instance) -> Instance:
        for step in self.steps:
            instance = step.push(instance)
        return instance

    def lift(self, found: Interval) -> Interval:
        instance, centre = found.instance, found.centre
        for step in reversed(self.steps):
            instance, centre = (point and step.lift(point) for point in (instance, centre))
        rows = np.union1d(self.kept[found.rows], np.flatnonzero(self.original.equality))
        found = replace(found, instance=instance, centre=centre, rows=rows, latest=None)
        vanishing = tuple(map(self._reason, found.vanishing))
        return replace(found, multipliers=self._weights(found.multipliers), vanishing=vanishing)

    def _weights(self, weights: Array) -> Array:
        for step in reversed(self.steps):
            weights = step.lift_multipliers(weights)
        return weights

    def _reason(self, reason: Vanishing) -> Vanishing:
        rows, shares = zip(*reason, strict=True)
        weights = self._weights(np.bincount(rows, shares, len(self.kept)).astype(float))
        return tuple((row, float(weights[row])) for row in np.flatnonzero(weights).tolist())


def smaller(program: Program) -> Smaller | None:
    steps, kept = list[Reduction](), np.arange(program.row_count)
    for reduce in _REDUCTIONS:
        if step := reduce(steps[-1].program if steps else program):
            steps.append(step)
            kept = kept[step.kept]
    return Smaller(program, steps, kept) if steps else None
