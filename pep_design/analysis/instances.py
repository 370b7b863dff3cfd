"""A worst case in few dimensions, with functions that can be run on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.compiling import Compiled
from ..model.expressions import Point, Scalar
from ..model.oracles import Function
from ..model.results import Evidence, Printable, WorstCase, evaluate, evidence_of
from ..sdp.backends import Options
from ..sdp.checks import lower_end
from ..sdp.program import Array, Instance, Program, stack
from ..sdp.resources import single_thread
from ..sdp.working_set import Interval, solve
from .criteria import Run
from .interpolation import Interpolant, interpolant

_SLACK = 1e-7  # of the objective, given up to make room for a lower rank
_LOSS = 1e-6


@dataclass(frozen=True, eq=False)
class WorstInstance(Printable):
    """Coordinates for every point of a problem, at which its objective is `value`."""

    value: float
    dimension: int
    _evidence: Evidence = field(repr=False)
    _instance: Instance = field(repr=False)

    def evaluate(self, expression: Point | Scalar) -> Any:
        return evaluate(self._evidence.compiled, self._instance, expression)

    def function(self, which: Function | str | None = None) -> Interpolant:
        """A member of the class with these samples. `which` is a declared function or its name, or the first."""
        sources = self._evidence.compiled.inequalities.problem.sources
        if which is not None:
            sources = [
                s for s in sources if s.name == which or (isinstance(which, Function) and which._weights == {s: 1})
            ]
        if not sources:
            raise InputError(f"function needs one declared function of this problem, or its name; got {which!r}")
        samples = sources[0].record.samples
        points, gradients, values = (np.array([self.evaluate(getattr(s, part)) for s in samples]) for part in "xgf")
        return interpolant(sources[0].kind, points, gradients, values)

    @property
    def iterates(self) -> Array:
        """x_0 to x_N for a result of `analyze`, or else the points at which the first function was sampled."""
        run: Run | None = self._evidence.run
        sources = self._evidence.compiled.inequalities.problem.sources
        points = run.x if run else [s.x for source in sources[:1] for s in source.record.samples if not s.optimal]
        return np.array([self.evaluate(x) for x in points])

    @property
    def x0(self) -> Array:
        return self.iterates[0]

    @property
    def x_star(self) -> Array:
        sources = self._evidence.compiled.inequalities.problem.sources
        star = next((s.x for source in sources for s in source.record.samples if s.optimal), None)
        if star is None:
            raise InputError("this problem declares no minimizer")
        return self.evaluate(star)

    def __str__(self) -> str:
        return f"an instance in dimension {self.dimension} that attains {self.value:.9g}"


def worst_instance(result: WorstCase, rounds: int = 4) -> WorstInstance:
    """An instance that attains `result.lower` to 1e-6, in as few dimensions as the log-det heuristic finds.

    Fazel, Hindi, Boyd, "Log-det heuristic for matrix rank minimization". Its first round minimizes the trace.
    """
    evidence = evidence_of(result)
    compiled, interval = evidence.compiled, evidence.interval
    if interval.instance is None:
        raise InputError("no worst-case instance passed the checks")
    with single_thread():
        best = _truncated(compiled, interval, interval.instance) or interval.instance
        scales = np.maximum(np.linalg.norm(best.vectors, axis=1), 1e-2 * min(1.0, abs(interval.lower)) ** 0.5 + 1e-150)
        weight = np.diag(1 / scales)
        for _ in range(rounds):
            found = _least_trace(compiled.program, interval, weight) if best.vectors.shape[1] > 1 else None
            if found is None:
                break
            shorter = _truncated(compiled, interval, found)
            best = shorter if shorter and shorter.vectors.shape[1] < best.vectors.shape[1] else best
            directions, sizes, _ = np.linalg.svd(found.vectors / scales[:, None], full_matrices=False)
            weight = (directions / np.sqrt(sizes**2 + 1e-2 * sizes[0] ** 2)).T / scales
    value = float(compiled.program.evaluate(best)[0]) * compiled.unit
    return WorstInstance(value, best.vectors.shape[1], evidence, compiled.lift(best))


def _least_trace(program: Program, interval: Interval, weight: Array) -> Instance | None:
    """The instance with the least |weight @ vectors|^2 among those that nearly attain the lower end."""
    weight = weight / np.linalg.norm(weight)
    zeros = np.zeros(len(weight), np.intp)
    trace = Program.from_factors(
        -weight, weight, zeros, np.zeros((1, program.value_count)), np.zeros(1), np.zeros(1, bool)
    )
    flipped = program.scale_rows(np.where(np.arange(program.row_count), 1.0, -1.0))
    constants = flipped.constants.copy()
    constants[0] += interval.lower - _SLACK * abs(interval.lower)
    rows = np.append(0, 1 + np.union1d(interval.rows, np.flatnonzero(program.equality)))
    if program.row_count < 500:
        rows = np.arange(program.row_count + 1)
    return solve(stack([trace, replace(flipped, constants=constants)]), rows, Options(effort=0.05)).instance


def _truncated(compiled: Compiled, interval: Interval, instance: Instance) -> Instance | None:
    """The fewest principal directions that still pass the check of a lower end."""
    norms = np.linalg.norm(instance.vectors, axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(
        instance.vectors / np.maximum(norms, 1e-4 * norms.max() + 1e-300), full_matrices=False
    )
    for rank in range(max(1, int((sizes > 1e-2 * sizes[0]).sum())), len(sizes) + 1):
        shorter = Instance(instance.vectors @ directions[:rank].T, instance.values)
        if lower_end(compiled.program, shorter, interval.multipliers) >= interval.lower - _LOSS * abs(interval.lower):
            return shorter
    return None
