"""Newton systems over several blocks, against matrices that are written out."""

import numpy as np
import pytest

from pep_design.sdp.interior import path
from pep_design.sdp.interior.primal import PrimalSystem, is_separable
from pep_design.sdp.interior.split import SplitSystem
from pep_design.sdp.program import Program


def program_over_blocks(seed, large=(9, 14), pairs=12, rows=200):
    """Terms draw on a few factors in each large block. The last rows each meet two small blocks, three to a pair."""
    generator, orders = np.random.default_rng(seed), [*large, *[2] * (2 * pairs)]
    ends = np.cumsum(orders)
    pools = [
        generator.standard_normal((15, order)) @ np.eye(order, ends[-1], end - order)
        for order, end in zip(orders, ends, strict=True)
    ]
    terms = [(row, generator.integers(len(large))) for row in generator.integers(0, rows, 3 * rows)]
    terms += [(rows - 1 - k // 2, len(large) + 2 * (k // 6) + k % 2) for k in range(6 * pairs)]
    owner, blocks = np.array(sorted(terms)).T
    left, right = (np.array([generator.choice(pools[block]) for block in blocks]) for _ in range(2))
    table, constants = generator.standard_normal((rows, 3)), generator.standard_normal(rows)
    return Program.from_factors(left, right, owner, table, constants, np.arange(rows) >= rows - pairs)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("in_entries", [False, True])
def test_a_step_solves_the_system_as_written_out(seed, in_entries):
    program, generator = program_over_blocks(seed), np.random.default_rng(seed)
    cone = path.cold_start(program).cone
    assert [group.shape for group in cone.members] == [(1, 9), (1, 14), (12, 4)]
    basis = cone.diag(np.ones(cone.dimension)) + 0.1 * generator.standard_normal(cone.size)
    matrices = np.array([program.adjoint(line, cone.embed(basis)).ravel() for line in np.eye(program.row_count)])
    slacks = generator.uniform(0.5, 2, program.row_count) * program.inequality
    p, g = generator.standard_normal(program.row_count), generator.standard_normal(program.value_count)

    split = SplitSystem(program, cone)
    assert is_separable(split)
    rows = (PrimalSystem(split) if in_entries else split).rows_in(cone, basis)
    rows.factor(slacks**2, slacks)
    change, free, _ = rows.solve(p, g)
    image = matrices @ (change @ matrices) + slacks**2 * change - program.values @ free
    assert image[1:] == pytest.approx(p[1:], abs=1e-4)
    assert program.values.T @ change == pytest.approx(g, abs=1e-4)
    assert rows.apply(rows.adjoint(p)) == pytest.approx(matrices @ (p @ matrices))


def test_terms_that_cancel_along_a_long_direction_keep_their_digits():
    """The symmetry of a linear map, at a worst case that is nearly one eigenvector."""
    generator, (first, second) = np.random.default_rng(0), np.triu_indices(6, 1)
    inputs, outputs = generator.standard_normal((2, 6, 10))
    outputs[:, 0] = 0.3 * inputs[:, 0]
    left = np.stack([inputs[first], -inputs[second]], axis=1).reshape(-1, 10)
    right = np.stack([outputs[second], outputs[first]], axis=1).reshape(-1, 10)
    owner, nothing = 1 + np.arange(30) // 2, np.zeros((16, 0))
    program = Program.from_factors(left, right, owner, nothing, np.zeros(16), np.arange(16) > 0)
    basis = np.diag([1e7] + [1.0] * 9) @ np.linalg.qr(generator.standard_normal((10, 10)))[0]
    matrices = np.array([program.adjoint(line, basis).ravel() for line in np.eye(16)[1:]])
    cone = path.cold_start(program).cone
    found, exact = SplitSystem(program, cone).rows_in(cone, basis.ravel()).schur(), matrices @ matrices.T
    assert abs(np.tril(found - exact)).max() < 1e-6 * exact.max()
