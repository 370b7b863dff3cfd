"""Values that only a few rows involve, as a small matrix condition's own unknowns are. Equalities solve for them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ...array_types import Array, Indices, Mask
from ..program import Instance, Program

_FEW_ROWS = 12  # that a value may be in
_LEAST_VALUES = 60  # fewer cost the solver less than their removal does
_PIVOT_SHARE = 0.1  # of the value's largest coefficient
_RESIDUE = 1e-13  # of a sum's terms


@dataclass(frozen=True, eq=False)
class Elimination:
    """Each row of `program` is a `kept` one plus multiples of the `pivots`, which give the `solved` values."""

    program: Program
    kept: Indices
    sums: sparse.csr_array
    pivots: Program
    solved: Mask

    def push(self, instance: Instance) -> Instance:
        return Instance(instance.vectors, instance.values[~self.solved])

    def lift(self, instance: Instance) -> Instance:
        values = np.zeros(len(self.solved))
        values[~self.solved] = instance.values
        rest = self.pivots.evaluate(Instance(instance.vectors, values))
        values[self.solved] = linalg.spsolve(sparse.csc_array(self.pivots.values[:, self.solved]), -rest)
        return replace(instance, values=values)

    def lift_multipliers(self, multipliers: Array) -> Array:
        lifted: Array = self.sums.T @ multipliers
        return lifted


def without_local_values(program: Program) -> Elimination | None:
    """Gaussian elimination, on many pivots at a time."""
    values = program.values
    local = np.bincount(values.indices, minlength=program.value_count) <= _FEW_ROWS
    local[values[[0]].indices] = False
    if min(local.sum(), program.equality.sum()) < _LEAST_VALUES:
        return None
    sums = sparse.eye_array(program.row_count, format="csr")
    used, solved = np.zeros(program.row_count, bool), np.zeros(program.value_count, bool)
    lengths = np.bincount(program.owner, minlength=program.row_count)
    while len((pivots := _pivots(values, program.equality, local, lengths + np.diff(values.indptr)))[0]):
        rows, columns = pivots
        shares = sparse.csr_array((1 / values[rows, columns], (columns, rows)), shape=values.shape[::-1])
        step = sparse.eye_array(program.row_count, format="csr") - values @ shares
        used[rows] = solved[columns] = True
        step = sparse.diags_array(1.0 - used) @ step
        values, sums = _product(step, values), _product(step, sums)
    if solved.sum() < _LEAST_VALUES:
        return None
    kept = np.flatnonzero(~used)
    reduced = _added(program, sums[kept], values[kept][:, ~solved], program.equality[kept])
    return Elimination(reduced, kept, sums[kept], program.take(np.flatnonzero(used)), solved)


def _pivots(values: sparse.csr_array, equality: Mask, local: Mask, costs: Indices) -> tuple[Indices, Indices]:
    """The cheapest row for each value, as far as no chosen row involves another chosen value."""
    entries = values.tocoo()
    rows, columns, sizes = entries.row, entries.col, abs(entries.data)
    largest = np.zeros(len(local))
    np.maximum.at(largest, columns, sizes)
    usable = np.flatnonzero(equality[rows] & local[columns] & (sizes > _PIVOT_SHARE * largest[columns]))
    usable = usable[np.argsort(costs[rows[usable]], kind="stable")]
    chosen = usable[np.sort(np.unique(columns[usable], return_index=True)[1])]
    rows, columns = rows[chosen], columns[chosen]
    clashes = values[rows][:, columns].tocoo()
    later = np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col]
    return np.delete(rows, later).astype(np.intp), np.delete(columns, later).astype(np.intp)


def _product(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    product = first @ second
    return sparse.csr_array(product * (abs(product) > _RESIDUE * (abs(first) @ abs(second))))


def _added(program: Program, sums: sparse.csr_array, values: sparse.csr_array, equality: Mask) -> Program:
    """The program whose rows are these sums of rows."""
    shares = sparse.csr_array(sums @ program.summation).tocoo()
    terms, weights = program.terms[shares.col], shares.data * program.weights[shares.col]
    owner = shares.row.astype(np.intp)
    return Program(program.atoms, terms, weights, owner, values, sums @ program.constants, equality)
