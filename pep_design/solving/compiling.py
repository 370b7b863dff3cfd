"""A problem as a balanced program, with what is needed to map the answer back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..array_types import Array, Indices, Mask
from ..errors import InputError
from ..model.curvature import modulus
from ..model.expressions import Point, leaf_indices
from ..model.frames import Frame, Parts
from ..model.inequalities import Inequalities
from ..resources import check_memory
from ..sdp.presolve.scaling import Scaling, balance, row_factors
from ..sdp.program import Instance, Program
from .assembly import Assembly, assemble
from .grouping import model_units
from .starting import starting_rows

_LEAST_SHRINKING = 1e-2  # of the objective: a smaller unknown is likely noise, which is no unit
_ROW_BYTES, _ENTRY_BYTES = 300.0, 80.0  # each vector is an atom at the least, and ten copies of those are held


@dataclass(frozen=True, eq=False)
class Compiled:
    inequalities: Inequalities
    frame: Frame  # its vectors are the first of the program before scaling
    centred: Assembly
    scaling: Scaling
    program: Program
    neighbours: Indices  # the first working set
    chain: Indices  # the rows that the classical proofs use
    fitted_unit: float  # `unit` as the data suggest it, before any solve

    @cached_property
    def assembly(self) -> Assembly:
        """The rows over the problem's own vectors."""
        return assemble(self.inequalities, self.inequalities.frame())

    @cached_property
    def basis(self) -> Array:
        """The problem's vectors, in terms of the frame's."""
        basis = np.eye(self.inequalities.size)
        for vector in self.frame.offsets:
            basis[vector.index, : self.frame.size] = self.frame.locate(vector)
        return basis

    def in_frame(self, instance: Instance) -> Instance:
        """A point of the program as the frame's vectors and the problem's own values."""
        unscaled = self.scaling.lift(instance)
        return Instance(unscaled.vectors, unscaled.values + self.centred.shifts.at(unscaled.vectors, unscaled.vectors))

    @property
    def unit(self) -> float:
        """What 1 in the program's objective is worth in the problem's."""
        return 1 / float(self.scaling.row_factors[0])


def compile_problem(inequalities: Inequalities, scaling: Scaling | None = None) -> Compiled:
    """`scaling` reuses the scales of a problem with the same shape."""
    needed = _ROW_BYTES * len(inequalities) + _ENTRY_BYTES * inequalities.size**2
    check_memory(needed, f"a model with {len(inequalities):,} inequalities and {inequalities.size:,} vectors")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            frame = inequalities.frame(_centring(inequalities))
            assembly = assemble(inequalities, frame)
            program = assembly.program
    except TypeError as error:
        raise InputError("a problem with sympy parameters cannot be solved numerically; see check_proof") from error
    if not (abs(program.atoms[:, : frame.size]).max(initial=0) < 1e140 and np.isfinite(program.weights).all()):
        raise InputError(
            "the method's coefficients overflow floating-point numbers; check its step sizes and constants"
        )
    neighbours, chain = starting_rows(inequalities, frame, program)
    if scaling is None:
        anchors = _anchors(inequalities, program)
        scaling = balance(program, *model_units(inequalities, program, neighbours, anchors[0]), *anchors)
    program = _pruned(scaling.apply(program))
    return Compiled(
        inequalities, frame, assembly, scaling, program, neighbours, chain, 1 / float(scaling.row_factors[0])
    )


def measured_anew(compiled: Compiled, found: Instance) -> Compiled:
    """The same problem in the units of a solver's point, for when the fitted ones have misled it."""
    scaling, program = compiled.scaling, compiled.centred.program
    objective = float(compiled.program.objective.magnitudes(found)[0])
    least = _LEAST_SHRINKING * min(objective, 1.0) or 1.0
    lengths, values = np.ones(program.dimension), np.ones(program.value_count)
    lengths[scaling.kept_vectors] = np.sqrt(np.maximum((found.vectors**2).sum(axis=1), least))
    values[scaling.kept_values] = np.maximum(abs(found.values), least)
    vector_scales = scaling.vector_scales * np.exp2(np.round(np.log2(lengths)))
    scaling = replace(
        scaling, vector_scales=vector_scales, value_scales=scaling.value_scales * np.exp2(np.round(np.log2(values)))
    )
    scaling = replace(scaling, row_factors=row_factors(program, scaling))
    return replace(compiled, scaling=scaling, program=_pruned(scaling.apply(program)))


def _centring(inequalities: Inequalities) -> dict[Point, Parts]:
    """Replace each gradient g by g - g* - mu (x - x*), so that what converges to zero has small coefficients."""
    stars = {
        source: next((sample for sample in samples if sample.optimal), None)
        for source, samples in inequalities.samples.items()
    }
    at_solution = set(leaf_indices(point for star in stars.values() if star for point in (star.x, star.g)))

    def fixed_part(point: Point, factor: float) -> Parts:
        """Other vectors may have offsets of their own, which could lead in a circle."""
        return [(factor * weight, leaf) for weight, leaf in point.leaves() if leaf.index in at_solution]

    offsets: dict[Point, Parts] = {}
    groups = inequalities.problem.space.vector_groups
    for source, star in stars.items():
        mu, explicit = modulus(inequalities.problem, source), set(source.explicit)
        gradient = fixed_part(star.g, 1.0) if star else []
        # A translation must move no centred gradient, or one of them may be fixed in place of x*.
        position = fixed_part(star.x, -mu) if star and mu else []
        for sample in inequalities.samples[source]:
            parts = [(mu, sample.x), *position, *gradient] if mu and sample in explicit else gradient
            is_own = sample.g.index is not None and groups[sample.g.index] == source.group
            if parts and is_own and sample.g.index not in at_solution:
                offsets.setdefault(sample.g, parts)
    return offsets


def _anchors(inequalities: Inequalities, program: Program) -> tuple[Mask, Mask]:
    """The unknowns at the solution. Fixing those at zero keeps small errors from being differences of large numbers."""
    vectors, values = np.zeros(program.dimension, bool), np.zeros(program.value_count, bool)
    for source in inequalities.problem.sources:
        for sample in source.record.samples:
            if sample.optimal or sample.stationary:
                vectors[leaf_indices([sample.x, sample.g])] = values[leaf_indices([sample.f])] = True
    return vectors, values


def _pruned(program: Program) -> Program:
    """Without the terms that have a zero factor."""
    nonzero = np.any(program.atoms, axis=1)[program.terms]
    kept = nonzero[:, :2].any(axis=1) & nonzero[:, 2:].any(axis=1)
    return replace(program, terms=program.terms[kept], weights=program.weights[kept], owner=program.owner[kept])
