"""A real run as a point of a dense program."""

import numpy as np

from ...model.expressions import combine
from ...model.frames import without_residue
from ...sdp.program import Instance
from ..audit.runs import RealRun
from ..compiling import Compiled
from ..trace import Trace
from .search import witness_search


def simple_witnesses(compiled: Compiled) -> list[Instance]:
    """The worst of the simple members, if there is one. It is a guess, to be checked like any other instance."""
    search = witness_search(compiled.inequalities)
    if search is None or search.is_idle or search.best is None:
        return []
    return [_as_instance(compiled, search.trace, search.best)]


def _as_instance(compiled: Compiled, trace: Trace, run: RealRun) -> Instance:
    frame, centred = compiled.frame, compiled.centred
    unknowns = {point.index: point for point in trace.points if point.index is not None}
    offsets = [(vector, frame.offsets.get(vector, ())) for vector in unknowns.values()]
    vectors = np.zeros((frame.size, run.dimension))
    own = [vector - combine(*zip(*offset, strict=True)) if offset else vector for vector, offset in offsets]
    # A centred gradient or value may be zero, and its rounding error would then be all that some row has.
    vectors[list(unknowns)] = without_residue(run.coordinates(own), abs(run.coordinates(list(unknowns.values()))))
    instance = Instance(vectors, without_residue(run.values - centred.shifts.at(vectors, vectors), abs(run.values)))
    return compiled.scaling.moved_in(centred.program, instance)
