"""A problem's rows without rounding: in fractions, or in sympy expressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.expressions import Number, Point, Scalar
from ..model.families import Keep
from ..model.inequalities import Inequalities


@dataclass(frozen=True, eq=False)
class ExactRow:
    """sum(weight * <u, v>) + sum(coefficient * value) + constant, with u and v as arrays of exact numbers.

    `slacks` has the weights of further inner products, between the extra vectors of matrix conditions.
    """

    products: list[tuple[Any, Any, Any]]
    values: dict[int, Any]
    constant: Any
    slacks: dict[tuple[int, int], Any]


class Expansion:
    def __init__(self, objective: Any, number: Callable[[Number], Any], keep: Keep | None = None) -> None:
        self.number, problem = number, objective.space.problem
        self.inequalities = Inequalities(problem, objective, keep, self._parameter)
        self.size = self.inequalities.vector_count
        self._known: dict[int, Any] = {}
        self._rows: dict[int, ExactRow] = {}
        self._expand_samples()

    def _expand_samples(self) -> None:
        """Earlier ones first, so that each later one expands in a few steps."""
        sources = self.inequalities.problem.sources
        for x in sorted((s.x for source in sources for s in source.record.samples), key=lambda x: x.serial):
            self.vector(x)

    def _parameter(self, parameter: Number) -> Any:
        return self.number(parameter)

    def stated(self, scalar: Scalar) -> Scalar:
        """The form of an expression whose coefficients are converted."""
        return scalar

    def vector(self, point: Point) -> Any:
        if point.serial not in self._known:
            vector = np.full(self.size, self.number(0), dtype=object)
            for weight, leaf in point.expand(self.number, lambda node: node.serial in self._known):
                if leaf.index is not None:
                    vector[leaf.index] += weight
                elif leaf.parts:
                    vector += self._known[leaf.serial] * weight
            self._known[point.serial] = vector
        return self._known[point.serial]

    def row(self, number: int) -> ExactRow:
        if number not in self._rows:
            row = self.inequalities.row(number)
            products, values, constant = self.stated(row.expression).split(self.number)
            terms = [(weight, self.vector(u), self.vector(v)) for weight, u, v in products]
            self._rows[number] = ExactRow(terms, values, constant, {row.slack: self.number(-1)} if row.slack else {})
        return self._rows[number]

    def weighted_sum(self, multipliers: Mapping[int, Any]) -> ExactRow:
        """The rows times their multipliers, less the objective."""
        products, values, constant = [], dict[int, Any](), self.number(0)
        slacks: dict[tuple[int, int], Any] = {}
        for number, multiplier in {**multipliers, 0: self.number(-1)}.items():
            row = self.row(number)
            products += [(weight * multiplier, u, v) for weight, u, v in row.products]
            constant += row.constant * multiplier
            slacks |= {pair: weight * multiplier for pair, weight in row.slacks.items()}  # each pair has one row
            for index, coefficient in row.values.items():
                values[index] = values.get(index, 0) + coefficient * multiplier
        return ExactRow(products, values, constant, slacks)


def complete_squares(
    matrix: Any, tidy: Callable[[Any], Any], choose: Callable[[Any], int | None]
) -> tuple[list[tuple[Any, list[Any]]], Any]:
    """Weights and vectors with matrix = sum(weight * outer(vector, vector)) + rest, and that rest.

    `choose` picks the next pivot from the diagonal, or None to stop. `tidy` simplifies each new entry.
    """
    squares, tidy_all = [], np.frompyfunc(tidy, 1, 1)
    rest = tidy_all(np.array(matrix, dtype=object))
    while (pivot := choose(rest.diagonal())) is not None:
        weight, vector = rest[pivot, pivot], tidy_all(rest[pivot] / rest[pivot, pivot])
        squares.append((weight, list(vector)))
        rest = tidy_all(rest - np.outer(rest[pivot], vector))
        rest[pivot], rest[:, pivot] = weight - weight, weight - weight
    return squares, rest
