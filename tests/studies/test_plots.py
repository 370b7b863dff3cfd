import numpy as np
import pytest
from helpers import smooth

import pep_design as pep


def test_a_design(designed, tmp_path):
    matrix, momentum, comparison, _ = pep.plot(designed, tmp_path / "d.png").axes
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_array_equal(matrix.images[0].get_array().filled(0), designed.method.h)
    np.testing.assert_allclose(momentum.lines[0].get_ydata(), designed.momentum.xi)
    assert [label.get_text() for label in comparison.get_yticklabels()][-2:] == ["this method", "lower bound"]


@pytest.mark.parametrize(("method", "q"), [(pep.methods.gd(3), 0), (pep.methods.heavy_ball(3, 0.1), 0.1)])
def test_an_instance(method, q):
    instance = pep.worst_instance(pep.analyze(method, smooth(q)))
    (path,) = (line for line in pep.plot(instance).axes[0].lines if line.get_label() == "iterates")
    assert len(path.get_xdata()) == 4


def test_a_sweep_and_an_unknown_format(tmp_path):
    sweep = pep.sweep("gd", [2, 1])
    np.testing.assert_allclose(pep.plot(sweep).axes[0].lines[0].get_xydata(), [[1, 1 / 6], [2, 1 / 10]])
    with pytest.raises(pep.InputError, match="image format"):
        pep.plot(sweep, tmp_path / "s.doc")
