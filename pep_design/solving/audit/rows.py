"""The model's rows as they were written: not shifted, scaled or reduced, and with every unknown in them."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices, Mask
from ...model.expressions import Point
from ...model.families import Family
from ...model.frames import ROUNDOFF, Frame, mixed, padded
from ...model.inequalities import Inequalities
from ...sdp.program import Instance, Program

# A coefficient has been through a few roundings, in an order that depends on the BLAS.
ROUNDING = 4 * ROUNDOFF
_ERROR_DIMENSIONS = 8  # enough for a random vector's length to be within a factor of two of its mean

# Terms, their weights, how many each row has, the (weight, row, value) of each use of a value, constants, equality.
_Part = tuple[Indices, Array, Indices, Array, Array, Mask]


class Rows:
    """`program` is over the vectors of `frame`. Any frame will do: it is triangular, so it loses no direction."""

    def __init__(self, inequalities: Inequalities, frame: Frame) -> None:
        self.frame, self.inequalities = frame, inequalities
        self._atoms, self._count = [np.zeros((1, frame.size))], 1
        self._mixtures: list[tuple[int, float, list[Point]]] = []  # atoms from a number on have these points in them
        parts = [self._listed(), *map(self._paired, inequalities.families, inequalities.offsets)]
        terms, weights, lengths, entries, constants, equality = map(np.concatenate, zip(*parts, strict=True))
        atoms = padded(np.concatenate(self._atoms), inequalities.size)
        slacks = np.arange(len(inequalities.slack_groups))
        atoms[1 + slacks, inequalities.vector_count + slacks] = 1.0
        shape = (len(inequalities), inequalities.value_count)
        values = sparse.csr_array((entries[:, 0], entries[:, 1:].T.astype(np.intp)), shape=shape)
        owner = np.repeat(np.arange(len(inequalities)), lengths)
        self.program = Program(atoms, terms, weights, owner, values, constants, equality)
        space = inequalities.problem.space
        self.vector_groups = np.array(space.vector_groups[: inequalities.vector_count] + inequalities.slack_groups, int)

    def _add_atoms(self, atoms: Array, *mixture: tuple[float, list[Point]]) -> int:
        self._mixtures += [(self._count, weight, points) for weight, points in mixture]
        self._atoms.append(atoms)
        self._count += len(atoms)
        return self._count - len(atoms)

    def _listed(self) -> _Part:
        rows, first_vector = self.inequalities.rows, self.inequalities.vector_count
        slacks = self._add_atoms(np.zeros((len(self.inequalities.slack_groups), self.frame.size))) - first_vector
        numbers: dict[Point, int] = {}
        terms, lengths, entries, constants = [], [], [], []
        for k, row in enumerate(rows):
            products, values, constant = self.frame.split(row.expression)
            for weight, *factors in products:
                left, right = (numbers.setdefault(point, self._count + len(numbers)) for point in factors)
                terms.append((weight, left, 0, right, 0))
            if row.slack:
                terms.append((-1.0, slacks + row.slack[0], 0, slacks + row.slack[1], 0))
            lengths.append(len(products) + bool(row.slack))
            entries += [(weight, k, index) for index, weight in values.items()]
            constants.append(constant)
        self._add_atoms(self.frame.matrix(list(numbers)), (1.0, list(numbers)))
        table, uses = np.reshape(terms, (-1, 5)), np.reshape(entries, (-1, 3))
        equality = np.array([row.equality for row in rows])
        return table[:, 1:].astype(np.intp), table[:, 0], np.array(lengths), uses, np.array(constants), equality

    def _paired(self, family: Family, first_row: int) -> _Part:
        products, values, constant = family.template.terms
        points = [[sample.x for sample in family.samples], [sample.g for sample in family.samples]]
        located, count = np.array([self.frame.matrix(part) for part in points]), len(family)
        starts: dict[tuple[float, ...], int] = {}

        def atoms(mix: Array, samples: Indices) -> Indices:
            if not (mix[0] or mix[1]):
                return 0 * samples
            if tuple(mix) not in starts:
                starts[tuple(mix)] = self._add_atoms(mixed(mix, located), *zip(mix, points, strict=True))
            return starts[tuple(mix)] + samples

        terms = np.zeros((count, len(products), 4), np.intp)
        for t, (_, *factors) in enumerate(products):
            for side, factor in enumerate(factors):
                terms[:, t, 2 * side] = atoms(factor[:2], family.first)
                terms[:, t, 2 * side + 1] = atoms(-factor[2:], family.second)
        uses = np.zeros((0, 3))
        if family.kind.has_values and values.any() and count:
            own = np.array([sample.f.index for sample in family.samples])
            where = first_row + np.tile(np.arange(count), 2), own[np.append(family.first, family.second)]
            uses = np.array([np.repeat(values, count), *where]).T
        weights, lengths = np.tile([weight for weight, _, _ in products], count), np.full(count, len(products))
        equality = np.full(count, family.template.equality)
        return terms.reshape(-1, 4), weights, lengths, uses, np.full(count, constant), equality

    @cached_property
    def _history(self) -> tuple[Array, list[tuple[int, Indices, Array]], dict[int, int]]:
        history = self.frame.history
        numbers = {point.serial: k for k, (point, _) in enumerate(history)}
        spare = len(history)  # stands for the vectors that were used without being located: they have no error
        steps = [
            (k, np.array([numbers.get(p.serial, spare) for _, p in parts]), np.array([w for w, _ in parts]))
            for k, (_, parts) in enumerate(history)
            if parts
        ]
        return abs(self.frame.matrix([point for point, _ in history])), steps, numbers

    def atom_errors(self, lengths: Array) -> Array:
        """How far rounding has moved each atom, if the frame's vectors have these lengths.

        Each step's error is a random vector that the later steps carry on. A bound on absolute values would grow
        exponentially along a recursion that in truth damps it.
        """
        coordinates, steps, numbers = self._history
        sizes = np.append(coordinates @ lengths[: self.frame.size], 0.0)
        noise = np.random.default_rng(0).standard_normal((len(sizes), _ERROR_DIMENSIONS)) / np.sqrt(_ERROR_DIMENSIONS)
        errors = np.zeros_like(noise)
        for k, parts, weights in steps:
            own = ROUNDING / 2 * (sizes[k] + abs(weights).dot(sizes[parts]))
            errors[k] = own * noise[k] + weights.dot(errors.take(parts, axis=0))
        moved, total = np.linalg.norm(errors, axis=1) + ROUNDING / 2 * sizes, np.zeros(len(self.program.atoms))
        for start, weight, points in self._mixtures:
            total[start : start + len(points)] += abs(weight) * moved[[numbers[point.serial] for point in points]]
        return total


def rounding_errors(program: Program, instance: Instance, errors: Array) -> Array:
    """What each row may be off by at `instance`, given its atoms' `errors`."""
    norms = np.linalg.norm(program.atom_map @ instance.vectors, axis=1)
    moved = errors + ROUNDING / 2 * norms
    products = program.term_sizes(moved, norms + moved) + program.term_sizes(norms, moved)
    return products + ROUNDING * (abs(program.values) @ abs(instance.values) + abs(program.constants))
