"""A problem solved on one Gram matrix of all its vectors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..array_types import Array
from ..errors import InputError, SolverError, TooLargeError
from ..model.expressions import Point, Scalar, in_space
from ..model.inequalities import Inequalities
from ..sdp.options import Options
from ..sdp.program import Instance
from ..sdp.search.diagnosis import Conflict, Ray, proposals
from ..sdp.search.ends import Interval
from ..sdp.search.estimates import TIGHT
from ..sdp.search.near_zero import coarse_bound
from ..sdp.search.strategy import WORK
from ..sdp.stretching import parts_of
from .compiling import Compiled, compile_problem, measured_anew
from .judging import Judge
from .results import WorstCase, evidence_of
from .witnesses.dense import simple_witnesses

_MOST_VECTORS = 1010  # for a result that was found another way: 1,000 steps take minutes

_REMEASURINGS = 2
_COMFORTABLE, _PROPOSALS_IF_TIGHT = TIGHT / 20, 5
_CHEAP = 5e9  # operations: about a tenth of a second
_DIVERGED = 1e100


@dataclass(frozen=True, eq=False)
class DenseEvidence:
    compiled: Compiled
    interval: Interval
    run: Any = None

    @property
    def inequalities(self) -> Inequalities:
        return self.compiled.inequalities

    def weights(self) -> dict[str, float]:
        weights = self.compiled.scaling.lift_multipliers(self.interval.multipliers)
        return {self.inequalities.name(row): float(weights[row]) for row in np.flatnonzero(weights).tolist() if row}

    def evaluate(self, expression: Point | Scalar) -> Any:
        return _evaluate(self.compiled, self._in_frame, expression)

    @cached_property
    def _in_frame(self) -> Instance:
        if self.interval.instance is None:
            raise InputError("no worst-case instance passed the checks, so there is nothing to evaluate on")
        return self.compiled.in_frame(self.interval.instance)


def dense_evidence(result: WorstCase) -> DenseEvidence:
    """The result's own, or else that of a dense solve of its problem."""
    evidence = evidence_of(result)
    if isinstance(evidence, DenseEvidence):
        return evidence
    if (size := evidence.inequalities.size) > _MOST_VECTORS:
        raise TooLargeError(f"this needs one Gram matrix of all {size:,} vectors, past the limit of {_MOST_VECTORS:,}")
    return dense_evidence(solve_dense(evidence.inequalities, Options(), evidence.run))


def solve_dense(inequalities: Inequalities, options: Options, run: object = None, hopeful: bool = True) -> WorstCase:
    """What fails the audit, or is left open for want of accuracy, is solved again in the units that it showed.

    Unless `hopeful`, the rows of the classical proofs are known not to be enough.
    """
    compiled = compile_problem(inequalities)
    compiled = compiled if hopeful else replace(compiled, chain=compiled.neighbours)
    best = latest = DenseEvidence(compiled, solve_compiled(compiled, options), run)
    spent = 0.0
    for _ in range(_REMEASURINGS):
        found, spent = latest.interval, spent + latest.interval.spent
        effort = options.effort - 2 * spent / WORK  # another attempt costs about as much again
        point = parts_of(found.centre)[0] if found.centre else found.latest.instance if found.latest else None
        wanted = not best.interval.tight and best.interval.lower < math.inf
        if not wanted or (effort < 0 and math.isfinite(best.interval.upper)) or not _is_telling(point):
            break
        assert point is not None
        compiled = measured_anew(latest.compiled, point)
        latest = DenseEvidence(compiled, solve_compiled(compiled, replace(options, effort=max(effort, 0.0))), run)
        if math.isfinite(best.interval.upper) and not _openness(latest) < _openness(best):
            break
        best = min(best, latest, key=_openness)
    return _result(best, options)


def _is_telling(point: Instance | None) -> bool:
    """A path that has run off to infinity says nothing of the sizes at the optimum."""
    return point is not None and bool((point.vectors**2).sum() + abs(point.values).sum() < _DIVERGED)


def _openness(evidence: DenseEvidence) -> tuple[bool, float, float]:
    found, unit = evidence.interval, evidence.compiled.unit
    if found.lower == math.inf:
        return False, 0.0, 0.0
    return not found.tight, (found.upper - found.lower) * unit, found.upper * unit


def solve_compiled(compiled: Compiled, options: Options) -> Interval:
    """The audited interval. Both ends are infinite if the problem is unbounded, and the upper one if it is unknown."""
    judge, intervals = Judge(compiled), list[Interval]()
    witnesses, patience = simple_witnesses(compiled), _PROPOSALS_IF_TIGHT
    for proposal in proposals(compiled.program, compiled.neighbours, options, witnesses, compiled.chain):
        if isinstance(proposal, Conflict):
            judge.raise_if_infeasible(proposal)
        elif isinstance(proposal, Ray):
            if judge.confirms_ray(proposal):
                nothing = np.zeros(compiled.program.row_count)
                return Interval(math.inf, math.inf, False, None, nothing, None, compiled.neighbours)
        else:
            intervals.append(judge.interval(proposal))
            patience -= any(found.tight for found in intervals)
            if not patience or (intervals[-1].tight and not _is_barely_tight(intervals[-1], proposal)):
                break
    best = min(intervals, key=lambda found: (not found.tight, found.upper - found.lower, found.upper))
    if math.isinf(best.upper) and (coarse := coarse_bound(compiled.program, best, options)):
        return min(best, judge.interval(coarse), key=lambda found: found.upper)
    return best


def _is_barely_tight(audited: Interval, proposed: Interval) -> bool:
    """Whether the audit's prices have used up the margin, which the next proposal may restore cheaply."""
    if proposed.spent > _CHEAP:
        return False
    width, size = audited.upper - audited.lower, abs(audited.upper)
    return max(_COMFORTABLE * size, 2 * (proposed.upper - proposed.lower)) < width <= TIGHT * size


def report(compiled: Compiled, interval: Interval, run: object = None) -> WorstCase:
    """The result for an interval that was found some other way. It is audited like any other."""
    audited = interval if interval.lower == math.inf else Judge(compiled).interval(interval)
    return _result(DenseEvidence(compiled, audited, run), Options())


def _result(evidence: DenseEvidence, options: Options) -> WorstCase:
    found, unit = evidence.interval, evidence.compiled.unit
    if math.isinf(found.upper) and found.lower < math.inf:
        remedy = "try solver='clarabel', or fewer steps" if options.solver == "interior" else "try the default solver"
        raise SolverError(
            f"the {options.solver} solver gave no upper bound that passes the checks, and the problem was not "
            f"shown to be unbounded; its value may be too small or too large for this solver: {remedy}"
        )
    status = "unbounded" if math.isinf(found.upper) else "tight" if found.tight else "bounded"
    return WorstCase(found.lower * unit, found.upper * unit, status, evidence.inequalities.exact, evidence)


def evaluate(compiled: Compiled, instance: Instance, expression: Point | Scalar) -> Any:
    """An expression at a point of the program."""
    return _evaluate(compiled, compiled.in_frame(instance), expression)


def _evaluate(compiled: Compiled, located: Instance, expression: Point | Scalar) -> Any:
    if not isinstance(expression, Point | Scalar):
        raise InputError(f"evaluate needs a symbolic point or scalar, got {type(expression).__name__}")
    inequalities = compiled.inequalities
    in_space(inequalities.problem.space, expression)
    late = InputError("this expression uses a point or value that was made after solving; solve again")

    def locate(point: Point) -> Array:
        if (point.newest_vector() or 0) >= max(inequalities.vector_count, 1):
            raise late
        return compiled.frame.locate(point) @ located.vectors[: compiled.frame.size]

    if isinstance(expression, Point):
        return locate(expression)
    products, values, constant = expression.terms()
    if max(values, default=-1) >= inequalities.value_count:
        raise late
    total = sum(weight * locate(u) @ locate(v) for weight, u, v in products)
    return float(total + sum(weight * located.values[index] for index, weight in values.items()) + constant)
