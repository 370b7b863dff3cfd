"""A real run as a point of a dense program."""

import numpy as np

from ...model.expressions import combine
from ...sdp.program import Instance
from ..audit.runs import RealRun
from ..compiling import Compiled
from ..trace import Trace
from .search import witness_search


def simple_witnesses(compiled: Compiled) -> list[Instance]:
    """The worst of the simple members, if there is one. It is a guess, to be checked like any other instance."""
    search = witness_search(compiled.inequalities)
    return [_as_instance(compiled, search.trace, search.best)] if search and search.best else []


def _as_instance(compiled: Compiled, trace: Trace, run: RealRun) -> Instance:
    frame, scaling = compiled.frame, compiled.scaling
    vectors, values = np.zeros((frame.size, run.dimension)), np.zeros(compiled.inequalities.value_count)
    unknowns = (point for point in trace.points if point.index is not None)
    for vector in unknowns:
        offset = frame.offsets.get(vector, ())
        vectors[vector.index] = run.evaluate(vector - combine(*zip(*offset, strict=True)) if offset else vector)
    for source, samples in compiled.inequalities.samples.items():
        if source.kind.has_values:
            # Where the program has fixed the gradient at the solution, it has moved that linear term elsewhere.
            star = next((sample.g for sample in samples if sample.optimal), source.space.zero)
            slope = frame.locate(star) * ~scaling.kept_vectors @ vectors
            for sample in samples:
                values[sample.f.index] = run.evaluate(sample.f) - (slope @ run.evaluate(sample.x) if slope.any() else 0)
    for index, entries in compiled.inequalities.problem.space.minima.items():
        if index < len(values):
            values[index] = min(run.evaluate(entry) for entry in entries)
    kept = vectors * scaling.kept_vectors[:, None]
    values -= compiled.centred.shifts.at(kept, kept)
    vectors, values = vectors / scaling.vector_scales[:, None], values / scaling.value_scales
    return Instance(vectors[scaling.kept_vectors], values[scaling.kept_values])
