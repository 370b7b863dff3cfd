"""The rows that a search starts from: those between samples that are near each other in the run."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..array_types import Indices, Mask
from ..model.conditions import Sample
from ..model.curvature import modulus
from ..model.expressions import leaf_indices
from ..model.frames import Frame
from ..model.inequalities import Inequalities
from ..sdp.program import Program

# Below this many pairs, leaving some out costs more in rounds than it saves.
_FEW_PAIRS = 160


def starting_rows(inequalities: Inequalities, frame: Frame, program: Program) -> tuple[Indices, Indices]:
    """The first working set, and the part of it that the classical proofs use."""
    neighbours, chain = np.ones((2, program.row_count), bool)
    reach = 2 if _zigzags(inequalities) else 1
    for rows, samples, first, second in _pairs(inequalities, program):
        near, chain[rows] = _nearness(frame, samples, first, second, reach)
        neighbours[rows] = near | (len(rows) <= _FEW_PAIRS)
    return np.flatnonzero(neighbours | program.equality), np.flatnonzero(chain | program.equality)


def _zigzags(inequalities: Inequalities) -> bool:
    """Whether most steps have a free vector, as an error or a line search is, and a function is strongly convex.

    The worst case then swings between two directions, and is kept a real one by the rows between every other sample.
    """
    sampled = inequalities.samples
    outputs = set(leaf_indices(sample.g for samples in sampled.values() for sample in samples))
    has_free_steps = 2 * (inequalities.vector_count - len(outputs)) > max(map(len, sampled.values()), default=0)
    return has_free_steps and any(modulus(inequalities.problem, source) > 0 for source in sampled)


def _pairs(
    inequalities: Inequalities, program: Program
) -> Iterator[tuple[Indices, Sequence[Sample], Indices, Indices]]:
    """Rows that each compare two samples, with those samples. A listed row shows them by its two function values."""
    for start, family in zip(inequalities.offsets, inequalities.families, strict=False):
        yield start + np.arange(len(family)), family.samples, family.first, family.second
    values = program.values
    listed = np.flatnonzero([row.from_class and not row.equality for row in inequalities.rows])
    listed = listed[np.diff(values.indptr)[listed] == 2]
    if len(listed) <= _FEW_PAIRS:
        return
    entries = values.indptr[listed, None] + np.arange(2)
    by_sign = np.take_along_axis(values.indices[entries], values.data[entries].argsort(axis=1), axis=1)
    for samples in inequalities.samples.values():
        place = np.full(program.value_count, -1)
        for number, sample in enumerate(samples):
            if sample.f.index is not None:
                place[sample.f.index] = number
        own = (place[by_sign] >= 0).all(axis=1)
        if own.sum() > _FEW_PAIRS:
            yield listed[own], samples, place[by_sign[own, 0]], place[by_sign[own, 1]]


def _nearness(
    frame: Frame, samples: Sequence[Sample], first: Indices, second: Indices, reach: int
) -> tuple[Mask, Mask]:
    optimal = np.array([sample.optimal or sample.stationary for sample in samples], bool)
    order = np.where(optimal, -2, np.cumsum(~optimal))
    i, j, last = order[first], order[second], order.max(initial=0)
    reference = -2 if optimal.any() else 1  # without a solution, a run is compared with its first point, as in regret
    near = (abs(i - j) <= reach) | (i == reference) | (j == reference) | (i == last) | (j == last)
    # Runs from several starts are compared step by step, and the number of a point's ingredients tells its step.
    ingredients = np.count_nonzero(frame.matrix([sample.x for sample in samples]), axis=1)
    abreast = ingredients[first] == ingredients[second]
    classical = (j == i + 1) | (i < 0) | ((i == last) & (j < 0))
    if abreast.sum() <= near.sum():
        near |= abreast
        if not optimal.any() and np.isin(ingredients, ingredients[first[abreast]]).all():
            classical = abreast  # a contraction is proven one step at a time
    return near, classical
