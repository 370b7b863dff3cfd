"""Both ends of the interval, estimated from a solver's raw output without trusting its status.

They steer a search, and an audit of the model has the last word. They expect a balanced program: rows of unit size,
and unknowns that start at order 1.
"""

import math

import numpy as np

from ...array_types import Array
from ..components import negative_part
from ..program import Instance, Program

TIGHT = 1e-6
# Four unit roundoffs: a coefficient has been through several roundings, in an order that depends on the BLAS.
_ROUNDOFF = 4 * 2.0**-53
# A row's multiplier in the full problem is unknown if the row was omitted. Charge a relative violation as if
# the row carried this many times the objective.
_UNKNOWN_WEIGHT = 100.0
# Past this, first-order error terms mean nothing and the point is rejected.
_TRUSTED = 1e-3
_WIDENING = 0.03  # of each vector's length
# An optimum of zero has no relative accuracy. Its error is judged beside the objective's terms, or the data.
_SOLVED, _CANCELLED, _RESOLVED = 1e-9, 1e-12, 1e-30
_DRIFT = 10.0  # a solve that ends early may have been drifting, with the optimum farther on
_ROUNDING_MARGIN = 8.0  # a row must be broken by clearly more than its rounding to count


def upper_end(program: Program, multipliers: Array, centre: Instance) -> float:
    """The bound that `multipliers` give, plus what their infeasibility is worth near `centre`; inf if too much."""
    if not all(np.isfinite(part).all() for part in (multipliers, centre.vectors, centre.values)):
        return math.inf
    multipliers = np.where(program.inequality, np.maximum(multipliers, 0), multipliers)
    bound = -float(program.constants @ multipliers)
    # The weights below vanish with the bound, so a plainly infeasible point is caught here.
    plain = negative_part(program, multipliers, centre.vectors[:, :0], np.ones(program.dimension))
    if abs(program.values.T @ multipliers).max(initial=plain) > _TRUSTED * abs(multipliers).max():
        return math.inf
    least = min(1.0, abs(bound))
    # Widen the solution in every direction, so that a negative eigenvalue cannot hide where it is flat.
    norms = np.maximum(np.linalg.norm(centre.vectors, axis=1), math.sqrt(least))
    on_values = float(abs(program.values.T @ multipliers) @ np.maximum(abs(centre.values), least))
    defect = 2 * (on_values + negative_part(program, multipliers, centre.vectors, _WIDENING * norms))
    if defect > max(_TRUSTED * abs(bound), _SOLVED * program.magnitudes(centre)[0], _RESOLVED):
        return math.inf
    if TIGHT * abs(bound) < defect < abs(bound):
        defect *= _DRIFT
    return bound + defect + float(np.linalg.norm(multipliers * _rounding(program, centre)))


def violations(program: Program, instance: Instance) -> tuple[float, Array, Array]:
    """The objective, and how far each row is from holding: as it stands, and relative to what it adds up."""
    terms = program.term_values(instance)
    rows = program.sum_terms(terms) + program.values @ instance.values + program.constants
    excess = np.where(program.equality, abs(rows), np.maximum(rows, 0))
    excess[0] = 0.0
    # The terms as they are: bounds from norms would let one very long vector excuse any violation.
    sizes = program.sum_terms(abs(terms)) + program.unsigned_values @ abs(instance.values) + abs(program.constants)
    floor = max(float(program.objective.magnitudes(instance)[0]), 1e-300)
    beyond_rounding = np.maximum(excess - _ROUNDING_MARGIN * _rounding(program, instance), 0)
    return float(rows[0]), excess, beyond_rounding / np.maximum(sizes, floor)


def lower_end(program: Program, instance: Instance, multipliers: Array) -> float:
    """The objective at `instance`, less what its violations are worth; -inf if they are too large."""
    if not (np.isfinite(instance.vectors).all() and np.isfinite(instance.values).all()):
        return -math.inf
    objective, excess, relative = violations(program, instance)
    share = _UNKNOWN_WEIGHT * min(float(relative.max()), 1.0)
    share += share**2 / TIGHT  # the less accurate the point, the less a first-order term says
    if share > 10 * _TRUSTED:
        return -math.inf
    rounding = float(_rounding(program, instance)[0])
    return objective - 2 * float(abs(multipliers) @ excess) - share * abs(objective) - rounding


def is_tight(lower: float, upper: float, objective_size: float, tolerance: float = TIGHT) -> bool:
    """Whether the ends agree relatively, or the objective is a sum whose terms cancel to within rounding."""
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return False
    reach = max(abs(lower), abs(upper))
    return abs(upper - lower) <= tolerance * reach or (
        lower <= _CANCELLED / 100 * objective_size and reach <= _CANCELLED * objective_size
    )


def _rounding(program: Program, instance: Instance) -> Array:
    """What each row may be off by because its atoms are sums that cancel."""
    norms = np.linalg.norm(program.atom_map @ instance.vectors, axis=1)
    errors = abs(program.atom_map) @ np.linalg.norm(instance.vectors, axis=1)
    products = program.term_sizes(errors, norms) + program.term_sizes(norms, errors)
    total: Array = _ROUNDOFF * (products + program.unsigned_values @ abs(instance.values) + abs(program.constants))
    return total
