"""A row of a problem, and the rows that one condition gives on all pairs of samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Array, Indices
from .conditions import FunctionClass, OperatorClass, Sample, labelled
from .expressions import Constraint, Scalar, Space, TwoProblemsError
from .frames import Frame, without_residue
from .sampling import Source

Keep = Callable[[str, str], bool]
SWAPPED = np.array([2, 3, 0, 1])  # (x_j, g_j, x_i, g_i)


@dataclass(frozen=True, eq=False)
class Row:
    """`expression <= 0` or `== 0`. With `slack`, the expression equals the product of those two extra vectors."""

    name: str
    expression: Scalar
    equality: bool = False
    slack: tuple[int, int] | None = None
    from_class: bool = False


class PairTemplate(Constraint):
    """A condition on placeholders: the vectors (x_i, g_i, x_j, g_j) and the values (f_i, f_j)."""

    @cached_property
    def terms(self) -> tuple[list[tuple[float, Array, Array]], Array, float]:
        """Its weighted inner products, its coefficients on the values, and its constant."""
        frame = Frame(4)
        products, values, constant = frame.split(self.expression)
        located = [(weight, frame.locate(u), frame.locate(v)) for weight, u, v in products]
        return located, np.array([values.get(0, 0.0), values.get(1, 0.0)]), constant

    @cached_property
    def dense_form(self) -> tuple[Array, Array, float]:
        """The same with the inner products added up to a 4 x 4 quadratic form."""
        products, values, constant = self.terms
        each = np.array([weight * (u[:, None] * v) for weight, u, v in products]).reshape(-1, 4, 4)
        half, terms = each.sum(axis=0), abs(each).sum(axis=0)
        return without_residue(half + half.T, terms + terms.T) / 2, values, constant

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether swapping the two samples leaves it as it is."""
        try:
            form, values, _ = self.dense_form
        except TypeError:  # the parameters are sympy symbols
            return False
        return bool(values[0] == values[1] and (form == form[SWAPPED][:, SWAPPED]).all())


@dataclass(frozen=True, eq=False)
class Family:
    """One pair condition of one function, over the pairs (first[k], second[k]) of its samples."""

    source: Source
    kind: FunctionClass | OperatorClass
    label: str
    template: PairTemplate
    samples: tuple[Sample, ...]
    names: tuple[str, ...]
    symmetric: bool  # swapping the two samples gives the same row, so only i < j is listed
    keep: Keep | None = None

    @cached_property
    def _pairs(self) -> tuple[Indices, ...]:
        """Of size N^2, so made only when asked for."""
        count = len(self.samples)
        wanted = ~np.tri(count, dtype=bool) if self.symmetric else ~np.eye(count, dtype=bool)
        if self.keep:
            chosen = np.array([[self.keep(i, j) for j in self.names] for i in self.names], bool).reshape(wanted.shape)
            wanted &= chosen | chosen.T if self.symmetric else chosen
        return np.nonzero(wanted)

    @property
    def first(self) -> Indices:
        return self._pairs[0]

    @property
    def second(self) -> Indices:
        return self._pairs[1]

    def __len__(self) -> int:
        count = len(self.samples)
        return len(self.first) if self.keep else count * (count - 1) // (1 + self.symmetric)

    def name(self, k: int) -> str:
        return row_name(self.source, self.label, self.names[self.first[k]], self.names[self.second[k]])

    def has(self, name: str) -> bool:
        head = row_name(self.source, self.label)[:-1]
        order = {point: k for k, point in enumerate(self.names)}
        for i in (i for i in self.names if isinstance(name, str) and name.startswith(f"{head}{i}, ")):
            j = name[len(head) + len(i) + 2 : -1]
            if name.endswith(")") and j in order and (order[i] < order[j] if self.symmetric else i != j):
                return not self.keep or self.keep(i, j) or (self.symmetric and self.keep(j, i))
        return False

    def row(self, k: int) -> Row:
        condition = labelled(self.kind.pair(self.samples[self.first[k]], self.samples[self.second[k]]))[self.label]
        assert isinstance(condition, Constraint)
        return Row(self.name(k), condition.expression, condition.equality, from_class=True)


def row_name(source: Source, label: str, *points: str) -> str:
    return f"{source.name}{'.' if label else ''}{label}({', '.join(points)})"


def pair_templates(kind: FunctionClass | OperatorClass) -> dict[str, PairTemplate] | None:
    """Each pair condition on placeholders.

    None if placeholders cannot stand for the samples: a condition is a matrix, or has other unknowns in it.
    """
    if not kind._one_argument:
        return None
    space = Space()
    i, j = (Sample(space.vector(), space.vector(), space.value()) for _ in range(2))
    try:
        conditions = labelled(kind.pair(i, j))
    except TwoProblemsError:
        return None
    templates = {}
    for label, condition in conditions.items():
        if not isinstance(condition, Constraint) or condition.expression.space is not space or space.minima:
            return None
        templates[label] = PairTemplate(condition.expression, condition.equality)
    return templates
