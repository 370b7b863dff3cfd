"""A condition on one sample or on two, as coefficients that hold for whichever samples they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Array
from ..errors import InputError
from ..model.conditions import Sample
from ..model.expressions import Constraint, combine
from ..model.families import SWAPPED, PairTemplate
from .forms import coordinates_of, form_of, products_of
from .library import Foreign, is_equality, leaves_of, pepit

_SAME = 1e-12  # two ways of expanding one condition differ by less, unless constants nearly cancel


@dataclass(frozen=True, eq=False)
class Template:
    """Over the vectors (x_i, g_i, x_j, g_j) and the values (f_i, f_j). A condition on one sample has no j in it."""

    matrix: Array
    values: Array
    constant: float
    equality: bool

    @staticmethod
    def of(condition: Constraint) -> "Template":
        return Template(*PairTemplate(condition.expression).dense_form, condition.equality)

    @cached_property
    def coefficients(self) -> Array:
        return np.concatenate([(self.matrix + self.matrix.T).ravel(), self.values, [self.constant]])

    @property
    def is_symmetric(self) -> bool:
        swapped = Template(self.matrix[SWAPPED][:, SWAPPED], self.values[::-1], self.constant, self.equality)
        return np.array_equal(self.coefficients, swapped.coefficients)

    @property
    def has_both_samples(self) -> bool:
        used = (self.matrix + self.matrix.T).reshape(2, -1).any(axis=1) | (self.values != 0)
        return bool(used.all())

    def multiple_of(self, other: "Template") -> float | None:
        """The factor that takes the other to this one, if they are the same condition."""
        own, others = self.coefficients, other.coefficients
        largest = int(abs(others).argmax())
        if self.equality != other.equality or not own[largest] or not others[largest]:
            return None
        factor = float(own[largest] / others[largest])
        is_same = (abs(own - factor * others) <= _SAME * abs(own)).all()
        return factor if is_same and (factor > 0 or self.equality) else None

    def condition(self, i: Sample, j: Sample) -> Constraint:
        vectors = [i.x, i.g, j.x, j.g]
        weights, parts = [*self.values.tolist(), self.constant], [i.f, j.f, i.x.space.one]
        for weight, u, v in products_of(self.matrix):
            left = combine(u.tolist(), vectors)
            weights.append(weight)
            parts.append(left @ (left if v is u else combine(v.tolist(), vectors)))
        return Constraint(combine(weights, parts), self.equality)

    def gives(self, constraint: Foreign, samples: Sequence[Foreign]) -> bool:
        """Whether PEPit's constraint is this condition on these samples, in every coefficient."""
        points = [point for sample in samples for point in sample[:2]]
        form = form_of(constraint.expression, list(set().union(*map(leaves_of, points))))
        numbers = {vector: k for k, vector in enumerate(form.vectors)}
        z = np.array([coordinates_of(point, numbers) for point in points])
        own = self.matrix[: len(z), : len(z)]
        difference, terms = z.T @ own @ z - form.matrix, abs(z).T @ abs(own) @ abs(z)
        values, constant = {leaf: [-weight] for leaf, weight in form.values.items()}, [self.constant, -form.constant]
        for weight, sample in zip(self.values, samples, strict=False):
            value = form_of(sample[2])
            if weight and value.vectors:
                return False
            constant.append(weight * value.constant)
            for leaf, share in value.values.items():
                values.setdefault(leaf, []).append(weight * share)
        return bool(
            is_equality(constraint) == self.equality
            and (abs(difference + difference.T) <= _SAME * (terms + terms.T)).all()
            and all(abs(sum(parts)) <= _SAME * sum(map(abs, parts)) for parts in [constant, *values.values()])
        )


def template_of(rule: Callable[..., Foreign], count: int) -> Template | None:
    """What PEPit's rule gives on `count` placeholder samples. None if other unknowns are in it."""
    library = pepit()
    samples = [(library.Point(), library.Point(), library.Expression()) for _ in range(2)]
    try:
        return template_on(rule(*(part for sample in samples[:count] for part in sample)), samples)
    except InputError:
        raise
    except Exception:  # a user's rule may look its samples up, and is then read on the real ones
        return None


def template_on(constraint: Foreign, samples: Sequence[Foreign]) -> Template | None:
    """A constraint on two placeholder samples. None if other unknowns are in it."""
    values = [sample[2] for sample in samples]
    form = form_of(constraint.expression, [point for sample in samples for point in sample[:2]])
    if len(form.vectors) > 4 or not set(values).issuperset(form.values) or not np.isfinite(form.constant):
        return None
    weights = np.array([form.values.get(value, 0.0) for value in values])
    return Template(form.matrix, weights, form.constant, is_equality(constraint))
