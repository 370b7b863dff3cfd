"""Reduce a program, search it, and tell an infeasible one, an unbounded one and a failure apart.

Each question is itself a bounded program. Nothing here is believed before it has been audited.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import sparse

from ...array_types import Indices
from ..options import Options
from ..presolve.directions import turned_basis
from ..presolve.faces import Face, Vanishing, changed_basis, smallest_face
from ..presolve.hidden_faces import hidden_reasons
from ..presolve.loosening import Loosening, loose_vectors, loosen
from ..program import Instance, Program, stack
from ..stretching import Stretch
from .ends import Interval
from .estimates import TIGHT, is_tight
from .near_zero import zero_proofs
from .reductions import smaller
from .watches import DriftWatch
from .working_set import Search, lifted_from, solve

_MAX_LOOSENED_ENTRIES = 4e7
_NOISY_PRODUCT = 1e-11  # beside data of order 1: a row of such products alone has no size to be judged by
_MODEST = 30.0  # lengths beside data of order 1: a path that ends accurately within them has not drifted
_SHORT_SEARCH = 0.05  # of the effort
_FEW_LOOSE = 5
_YES, _NO = 0.9, 0.1  # the answers to the questions below are 1 and 0
_NOISE_LEVELS = (0.0, 1e-6, 1e-3)  # of a ray's lengths; an interior point has some in every direction


@dataclass(frozen=True, eq=False)
class Ray:
    """The objective grows, and no row does, as `base` gains the Gram matrix and values of `step`, and a stretch."""

    base: Instance
    step: Instance
    stretch: Stretch


@dataclass(frozen=True, eq=False)
class Conflict:
    """Multipliers that give the objective 0 a negative bound."""

    interval: Interval


Proposal = Interval | Ray | Conflict


def proposals(
    program: Program,
    rows: Indices,
    options: Options,
    witnesses: Sequence[Instance] = (),
    likely_rows: Indices | None = None,
    suspects: Sequence[Vanishing] = (),
) -> Iterator[Proposal]:
    """Ever costlier answers. The caller stops at the first that it can confirm."""
    face = smallest_face(program, rows, suspects)
    reduced = face.apply(program)
    guesses = [face.push(witness) for witness in witnesses]
    for each in _on_smaller(reduced, rows, options, guesses, likely_rows):
        yield replace(lifted_from(face, each), vanishing=face.reasons + each.vanishing)
    watch = DriftWatch()
    search = Search(reduced, rows, options, guesses, likely_rows, watch=watch)
    if watch.drifting:
        yield from (lifted_from(face, each) for each in _freed_at_once(search, rows, likely_rows))
        search.resume()
    first = search.interval
    if search.settled and _is_modest(first):
        yield from (lifted_from(face, each) for each in chain([first], search.sharpened()))
    if not first.tight and first.latest:
        hidden = hidden_reasons(reduced, first.latest.multipliers, first.latest.instance)
        if hidden and len(smallest_face(program, rows, [*suspects, *hidden]).kept) < len(face.kept):
            yield from proposals(program, rows, options, witnesses, likely_rows, [*suspects, *hidden])
    if not first.tight and _is_modest(first) and _FEW_LOOSE < len(loose_vectors(reduced)) < reduced.dimension:
        # Nothing has drifted, and freeing some vectors would bring many values: first see how far a short search gets.
        attempts = search.endings(_SHORT_SEARCH)
        yield from (lifted_from(face, each) for each in attempts if each.tight and _is_modest(each))
    # With loose vectors the optimum may lie at infinity, where a dual point cannot be checked. The program as it
    # stands then gets one solve, for the sake of an instance of modest size, and the freed program decides.
    loosening = _loosening(reduced, rows, first)
    found = first if loosening else search.close()
    if not loosening and not found.tight and len(search.moves) > 1:
        loosening = _loosening(reduced, found.rows, found)
    if not loosening:
        yield from (lifted_from(face, each) for each in search.endings())
    yield from (lifted_from(face, each) for each in zero_proofs(reduced, found, options))
    base = found.instance
    if math.isinf(found.upper):
        if base is None:
            feasibility = _feasibility(program, rows, options)
            if feasibility.upper < _NO:
                yield Conflict(feasibility)
            base = feasibility.instance and face.push(feasibility.instance)
        if base is not None:
            yield from _rays(reduced, np.union1d(rows, found.rows), options, face, base)
    if loosening:
        rows = np.union1d(rows, found.rows)
        for freed in _freed_search(loosening, found, rows, options, likely_rows).endings():
            yield from (lifted_from(face, each) for each in _lifted(freed, loosening, found))
        if math.isinf(freed.upper):
            # Only a base of full rank has every inner product that a loose vector may need.
            base = _feasibility(reduced, rows, options).instance or base
            if base is not None:
                yield from _rays(loosening.program, np.union1d(rows, freed.rows), options, face, base, loosening)
        if freed.tight or math.isinf(freed.upper):  # otherwise it has had all the work that it may have
            yield lifted_from(face, search.close())


def _on_smaller(
    program: Program, rows: Indices, options: Options, witnesses: Sequence[Instance], likely_rows: Indices | None
) -> Iterator[Interval]:
    """The bounds from a program without the equalities that can be done away with. Rays are left to the whole one."""
    small = smaller(program) if options.solver == "interior" else None
    if small is None:
        return
    guesses, likely_rows = list(map(small.push, witnesses)), None if likely_rows is None else small.rows(likely_rows)
    for found in proposals(small.program, small.rows(rows), options, guesses, likely_rows):
        if not isinstance(found, Interval):
            return
        if math.isfinite(found.upper):
            yield small.lift(found)


def _freed_at_once(paused: Search, rows: Indices, likely_rows: Indices | None) -> Iterator[Interval]:
    """Tight intervals from freeing what a paused solve has drifted along so far."""
    found = paused.interval
    loosening = _loosening(paused.program, rows, found) if math.isfinite(found.upper) else None
    if loosening and len(loosening.loose) <= _FEW_LOOSE:  # with many, the audit often needs the plain instance
        search = _freed_search(loosening, found, np.union1d(rows, found.rows), paused.options, likely_rows)
        for freed in chain([search.close(_SHORT_SEARCH)], search.sharpened()):
            yield from (each for each in _lifted(freed, loosening, found) if each.tight)


def _freed_search(
    loosening: Loosening, plain: Interval, rows: Indices, options: Options, likely_rows: Indices | None
) -> Search:
    known = [] if plain.instance is None else [loosening.push(plain.instance)]
    return Search(loosening.program, rows, options, known, likely_rows, freed=True, bounded=math.isfinite(plain.upper))


def _is_modest(found: Interval) -> bool:
    return found.centre is not None and np.linalg.norm(found.centre.vectors, axis=1).max(initial=0) < _MODEST


def _loosening(program: Program, rows: Indices, first: Interval) -> Loosening | None:
    is_at_rest = first.tight and _is_modest(first)
    basis = None if is_at_rest or first.latest is None else turned_basis(program, rows, first.latest.instance)
    turned = program if basis is None else changed_basis(program, basis)
    loose = loose_vectors(turned, loose_vectors(turned.take(rows)))
    affordable = len(program.terms) * program.dimension * len(loose) <= _MAX_LOOSENED_ENTRIES
    return loosen(turned, loose, basis) if len(loose) and affordable else None


def _lifted(freed: Interval, loosening: Loosening, plain: Interval) -> Iterator[Interval]:
    """The freed program's interval, first with the plain program's instance if that is as good."""
    instance, centre = (point and loosening.lift(point) for point in (freed.instance, freed.centre))
    spent = freed.spent + plain.spent
    lifted = replace(freed, instance=instance, centre=centre, latest=plain.latest, spent=spent)
    if plain.lower <= freed.upper and is_tight(plain.lower, freed.lower, 0.0, TIGHT / 10):
        tight = is_tight(plain.lower, freed.upper, 0.0)
        if tight or not freed.tight:
            yield replace(lifted, lower=plain.lower, tight=tight, instance=plain.instance)
    yield lifted
    if freed.tight and (found := freed.instance):
        cleaned = replace(found, values=np.where(abs(found.values) > _NOISY_PRODUCT, found.values, 0.0))
        yield replace(lifted, instance=loosening.lift(cleaned))


def _rays(
    program: Program, rows: Indices, options: Options, face: Face, base: Instance, loosening: Loosening | None = None
) -> Iterator[Ray]:
    """With the constants removed and the objective capped at 1, the optimum is 1 if a ray exists and else 0."""
    cone = replace(program, constants=np.zeros(program.row_count))
    cap = replace(cone.take(np.array([0])), constants=np.array([-1.0]))
    found = solve(stack([cone, cap]), np.append(rows, program.row_count), options)
    if found.lower < _YES or found.instance is None:
        return
    vectors, values = found.instance.vectors, found.instance.values
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    for noise in _NOISE_LEVELS:
        step = Instance(np.where(lengths > noise, vectors, 0.0), np.where(abs(values) > noise**2, values, 0.0))
        step, stretch = loosening.lift_step(base, step) if loosening else (step, Stretch.none(base.vectors))
        yield Ray(face.lift(base), face.lift(step), stretch.rebased(face.basis))


def _feasibility(program: Program, rows: Indices, options: Options) -> Interval:
    """With the constants multiplied by t <= 1, the largest t is 1 if the program is feasible and else 0.

    The answer is in terms of `program`, and has an instance only if it is feasible.
    """
    count = program.row_count
    column = np.concatenate([[1.0], program.constants[1:], [1.0]])
    padded = sparse.vstack([sparse.csr_array((1, program.value_count)), program.values[1:], program.values[:1] * 0])
    scaled = replace(
        program,
        weights=program.weights * (program.owner > 0),
        values=sparse.csr_array(sparse.hstack([padded, column[:, None]])),
        constants=np.append(np.zeros(count), -1.0),
        equality=np.append(program.equality, False),
    )
    found = solve(scaled, np.append(rows, count), options)
    instance, centre = found.instance if found.lower > _YES else None, found.centre
    if instance is not None:
        instance = Instance(
            instance.vectors / math.sqrt(instance.values[-1]), instance.values[:-1] / instance.values[-1]
        )
    centre = centre and Instance(centre.vectors, centre.values[:-1])
    return replace(found, instance=instance, centre=centre, latest=None, multipliers=found.multipliers[:count])
