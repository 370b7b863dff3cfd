"""Points of the central path, and where to start it."""

from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Array
from ..blocks import BlockInstance, BlockProgram
from ..program import Instance, Program
from .cone import Cone

# Rows far outnumber vectors, and most say nearly the same. At full weight they bend the path, by a fifth more steps.
ROW_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Iterate:
    """A strictly interior point. In `basis`, both the Gram matrix and its dual are diag(spectrum)."""

    cone: Cone
    basis: Array
    spectrum: Array
    values: Array
    slacks: Array
    multipliers: Array
    surplus: float  # the embedding's kappa, with its tau kept at 1; zero for an iterate that is not embedded
    row_weights: Array | float = 1.0  # on the path, each slack times its multiplier, over the square of the spectrum

    @classmethod
    def identity(cls, program: Program | BlockProgram, cone: Cone, row_weight: float = 1.0) -> "Iterate":
        inequality = program.inequality.astype(float)
        slacks, multipliers = row_weight * inequality, np.append(-1.0, inequality[1:])
        ones = np.ones(cone.dimension)
        return cls(cone, cone.diag(ones), ones, np.zeros(program.value_count), slacks, multipliers, 1.0, row_weight)

    @property
    def instance(self) -> Instance:
        """No term joins two blocks, so they all use the same coordinates."""
        vectors = np.zeros((self.cone.dimension, max(group.shape[1] for group in self.cone.members)))
        for group, factors in zip(self.cone.members, self.block_instance.factors, strict=True):
            vectors[group, : group.shape[1]] = factors
        return Instance(vectors, self.values)

    @property
    def block_instance(self) -> BlockInstance:
        parts = zip(self.cone.split(self.basis), self.cone.split_vectors(np.sqrt(self.spectrum)), strict=True)
        return BlockInstance(tuple(basis * roots[:, None, :] for basis, roots in parts), self.values)

    def merged(self) -> "Iterate":
        """The same point, as one block."""
        if self.cone.whole:
            return self
        cone, basis = Cone.of_shapes([(1, self.cone.dimension)]), self.cone.embed(self.basis).ravel()
        return replace(self, cone=cone, basis=basis, spectrum=self._spectrum_by_vector())

    def _spectrum_by_vector(self) -> Array:
        return self.spectrum[np.argsort(self.cone.vectors)]


@dataclass(frozen=True, eq=False)
class Progress:
    """An iterate with its two objectives.

    To first order, `error` bounds their distance from the optimum, and `dual + dual_error` is an upper bound.
    """

    iterate: Iterate
    primal: float
    dual: float
    error: float
    dual_error: float
    objective_size: float
