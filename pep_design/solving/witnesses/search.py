"""The worst of the simple members, by finer and finer grids. Optimal methods have a whole face of worst cases, and
a solver's central one breaks omitted inequalities for many rounds; one of these members usually attains the bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...array_types import Array
from ...model.inequalities import Inequalities
from ...model.sampling import Source
from ..audit.runs import Member, RealRun, Witness, real_run
from ..audit.terms import Terms, read_terms
from ..trace import Trace, trace_of
from .members import Family, Members, Range, families, is_certain
from .trials import Runner, Trials

_COARSE, _FINE = 33, 49  # members of a family in the first grid, and in each later one
_ZOOMS = 7
_FLAT = 1e-9  # a peak is found once its neighbours are within this share of it
_OVERSHOOTING = 3  # last points that may be past the slope
_RIVALS = 5  # peaks of the first grids that are searched further
_CACHE = "_witness_search"


@dataclass(frozen=True, eq=False)
class Survey:
    """The first grid of every family."""

    members: dict[Source, Members]
    trials: Trials


@dataclass(frozen=True, eq=False)
class _Peak:
    family: Family
    grid: Array
    scores: Array
    best: int

    @property
    def score(self) -> float:
        return float(self.scores[self.best])

    @property
    def around(self) -> slice:
        return slice(max(self.best - 1, 0), self.best + 2)

    @property
    def finer_grid(self) -> Array:
        near = self.grid[self.around]
        return np.linspace(near[0], near[-1], _FINE)

    @property
    def drop(self) -> float:
        """To the lower of its neighbours. A finer grid gains less than that."""
        return self.score - float(self.scores[self.around].min())


class WitnessSearch:
    """Each part is computed when it is first asked for."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.trace: Trace = trace_of(self.terms)
        self.runner = Runner(self.terms, self.trace)
        possible = self.runner.start is not None and self.terms.sampled
        units = self.runner.units() if possible else {}
        self.ranges = {
            source: Range(source, self.terms, unit, max(self.trace.levels)) for source, unit in units.items()
        }
        self.families = [*families(self.ranges), *self._overshoots(), *self._long_slopes()]

    def _overshoots(self) -> Iterator[Family]:
        """Momentum that a long slope has built up can carry the last steps up the far side of the minimum.

        That takes a threshold within about 1 / N of one value, which no grid would find. While the run is on the
        slope, each point is affine in the threshold, and two runs on linear functions give that value.
        """
        for source, own in self.ranges.items():
            if len(self.ranges) == 1 and own.is_function and 0 < own.top < own.high < math.inf:
                with np.errstate(all="ignore"):
                    plain, pushed = self._on_slopes(source, own.top)
                    knees = np.where((plain > 0) & (plain > pushed), plain / (1 + plain - pushed), np.inf)
                least, most = knees.min(initial=np.inf), knees[:-_OVERSHOOTING].min(initial=1.0)
                if least < most:
                    yield {source: own.overshoots(least / _COARSE, least)}  # runs that stay on the slope
                    yield {source: own.overshoots(least, most)}

    def _long_slopes(self) -> Iterator[Family]:
        """Runs that never reach a kink. Those that swing across it have many lower peaks, which hide theirs."""
        for source, own in self.ranges.items():
            if len(self.ranges) == 1 and own.is_function and math.isinf(own.high):
                with np.errstate(all="ignore"):
                    plain, pushed = self._on_slopes(source, own.unit)
                    reaching = np.where((plain > 0) & (plain > pushed), plain / (plain - pushed), np.inf)
                if math.isfinite(least := reaching.min(initial=np.inf)):
                    yield {source: own.kinks(own.unit * least)}

    def _on_slopes(self, source: Source, slope: float) -> Array:
        """The points sampled on a flat function, and on a linear one."""
        slopes = np.array([0.0, slope])
        points = self.runner.run({source: replace(Members.of(slopes, 0.0), slope=slopes)}).points.real
        return points[sorted(self.runner.x[source])].T

    @cached_property
    def survey(self) -> Survey | None:
        return self._try([(family, np.linspace(0, 1, _COARSE)) for family in self.families]) if self.families else None

    @cached_property
    def best(self) -> RealRun | None:
        """The worst run that was found and passed the audit."""
        for peak in self._peaks(self.survey) if self.survey else ():
            if run := self._audited({source: shape(peak.grid)[peak.best] for source, shape in peak.family.items()}):
                return run
        return None

    @property
    def is_idle(self) -> bool:
        """Whether no run of the survey does better than all unknowns at zero, which meet the conditions too."""
        constants, trials = self.terms.constants, self.survey and self.survey.trials
        if np.where(self.terms.equality, constants != 0, constants > 0)[1:].any():
            return False
        return not trials or not (trials.objective[trials.feasible] > constants[0]).any()

    @property
    def shrinkage(self) -> float:
        """The length of the points in the later half of the best run, over the greatest."""
        if self.best is None:
            return 0.0
        points = sorted((x for own in self.terms.sampled.values() for x in own.x), key=lambda x: x.serial)
        lengths = abs(self.best.coordinates(points)).max(axis=1)
        return float(lengths[len(lengths) // 2 :].max() / (lengths.max() or 1.0))

    @cached_property
    def has_ray(self) -> bool:
        """Whether some run shows that the objective is unbounded."""
        if self.survey is None:
            return False
        trials, members = self.survey.trials, self.survey.members
        candidates = np.flatnonzero(trials.feasible & np.isinf(trials.stretch) & (trials.objective > 0))[:_RIVALS]
        runs = (self._audited({source: own[k] for source, own in members.items()}) for k in candidates)
        return any(run and run.is_ray for run in runs)

    def _audited(self, members: dict[Source, Member]) -> RealRun | None:
        start = None if self.runner.start is None else self.trace.points[self.runner.start].index
        certain = frozenset(source for source in self.terms.sampled if is_certain(source, self.terms))
        return None if start is None else real_run(self.terms, Witness(members, start, certain))

    @cached_property
    def lower(self) -> float:
        return self.best.lower if self.best else -math.inf

    def _try(self, grids: list[tuple[Family, Array]]) -> Survey:
        with np.errstate(all="ignore"):
            members = {s: Members.joined([family[s](grid) for family, grid in grids]) for s in self.terms.sampled}
            return Survey(members, self.runner.run(members))

    def _peaks(self, survey: Survey) -> list[_Peak]:
        """The highest first."""
        first = [(family, np.linspace(0, 1, _COARSE)) for family in self.families]
        peaks = _read(first, survey.trials, _RIVALS)[:_RIVALS]
        for _ in range(_ZOOMS):
            rising = [p for p in peaks if p.score + p.drop > peaks[0].score + _FLAT * abs(peaks[0].score)]
            if not rising:
                break
            grids = [(peak.family, peak.finer_grid) for peak in rising]
            finer = _read(grids, self._try(grids).trials, 1)
            peaks = sorted([*finer, *(peak for peak in peaks if peak not in rising)], key=lambda peak: -peak.score)
        return peaks


def _read(grids: list[tuple[Family, Array]], trials: Trials, count: int) -> list[_Peak]:
    """The `count` highest local maxima of each grid."""
    peaks = []
    scores = np.where(trials.feasible, trials.objective, -math.inf).reshape(len(grids), -1)
    for (family, grid), own in zip(grids, scores, strict=True):
        fenced = np.concatenate([[-math.inf], own, [-math.inf]])
        tops = np.flatnonzero((own > fenced[:-2]) & (own >= fenced[2:]))
        peaks += [_Peak(family, grid, own, int(k)) for k in tops[np.argsort(-own[tops], kind="stable")][:count]]
    return sorted(peaks, key=lambda peak: -peak.score)


def witness_search(inequalities: Inequalities) -> WitnessSearch | None:
    """None for a model with symbols or matrix conditions.

    The chain and the dense search share one search, which is kept with the inequalities that it refers to.
    """
    if _CACHE not in vars(inequalities):
        try:
            search = None if inequalities.slack_groups else WitnessSearch(read_terms(inequalities))
        except (TypeError, OverflowError):
            search = None
        vars(inequalities)[_CACHE] = search
    return vars(inequalities)[_CACHE]
