"""Weighted rows that may force vectors to zero. Each is only a candidate, for `faces` to test."""

import itertools
from collections import defaultdict

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ..program import Program, dense

# Weighted rows whose values and constants cancel, and which add up to a sum of squares. Each square must vanish.
Vanishing = tuple[tuple[int, float], ...]

_MAX_SHARED = 16  # vectors that a group of equalities may involve
_MAX_PARTNERS = 6  # two samples at one point, or one pair of samples with a few conditions, stay below this


def cancelling_rows(program: Program) -> list[Vanishing]:
    """Weighted rows, alone or in pairs, that add up to `Gram part <= 0`."""
    values = program.values.sorted_indices()
    values.eliminate_zeros()
    indices, data, spans = values.indices.tolist(), values.data.tolist(), itertools.pairwise(values.indptr.tolist())
    groups: list[Vanishing] = []
    alike = defaultdict[tuple[object, ...], list[tuple[int, float]]](list)
    for row, ((start, stop), constant) in enumerate(zip(spans, program.constants.tolist(), strict=True)):
        entries = data[start:stop] + [constant] * bool(constant)
        if row and not entries:
            groups += [((row, sign),) for sign in ((1.0, -1.0) if program.equality[row] else (1.0,))]
        elif row:
            ratios = (f"{entry / entries[0]:.13e}" for entry in entries[1:])
            alike[(*indices[start:stop], *ratios, bool(constant))].append((row, 1 / entries[0]))
    for rows in alike.values():
        for (a, first), (b, second) in itertools.permutations(rows[:_MAX_PARTNERS], 2):
            if (first > 0 or program.equality[a]) and (second < 0 or program.equality[b]):
                groups.append(((a, first), (b, -second)))
    return groups


def combined_equalities(program: Program) -> list[Vanishing]:
    """Equalities between inner products of the same few vectors, weighted to be nearest to the sum of their squares.

    Orthogonal parts that add up to zero are found this way.
    """
    plain = program.equality & (program.constants == 0) & (abs(program.values).sum(axis=1) == 0)
    rows = np.flatnonzero(plain)
    if len(rows) < 2:
        return []
    part = program.take(rows).compact()
    left, right = part.factors
    table = sparse.csr_array(part.summation @ (abs(left) + abs(right)))
    involved = [frozenset(table.indices[start:stop].tolist()) for start, stop in itertools.pairwise(table.indptr)]
    with_squares = np.flatnonzero(abs(part.summation @ (left * right)).sum(axis=1))
    by_last = defaultdict[int, list[int]](list)
    for row, vectors in enumerate(involved):
        if 0 < len(vectors) <= _MAX_SHARED:
            by_last[max(vectors)].append(row)
    starts = np.searchsorted(part.owner, np.arange(part.row_count + 1))
    groups: list[Vanishing] = []
    for vectors in dict.fromkeys(involved[row] for row in with_squares if len(involved[row]) <= _MAX_SHARED):
        within = sorted(row for vector in vectors for row in by_last[vector] if involved[row] <= vectors)
        if len(within) > 1:
            terms = np.concatenate([np.arange(starts[row], starts[row + 1]) for row in within])
            sides = np.ix_(terms, sorted(vectors))
            weights = _nearest_to_identity(dense(left[sides]), dense(right[sides]), np.diff(starts)[within])
            groups.append(tuple(zip(rows[within].tolist(), weights.tolist(), strict=True)))
    return groups


def _nearest_to_identity(left: Array, right: Array, lengths: Indices) -> Array:
    """Weights for rows that have these many of the terms <left[t], right[t]> each."""
    first, second = np.tri(left.shape[1], dtype=bool).nonzero()
    products = left[:, first] * right[:, second] + left[:, second] * right[:, first] * (first != second)
    entries = np.add.reduceat(products, np.cumsum(lengths) - lengths)
    return np.linalg.lstsq(entries.T, (first == second).astype(float))[0]
