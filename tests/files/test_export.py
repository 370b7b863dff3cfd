import json
import runpy
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import scipy.io

import pep_design as pep
from pep_design.analysis.criteria import NameOnly

X0 = [1.0, -2.0, 3.0]
CALLER = """
#include <stdio.h>
#include "method.c"
static void gradient(size_t n, const double *x, double *g, void *data) {
    for (size_t k = 0; k < n; k++) g[k] = *(double *)data * x[k] + 1 / (1 + x[k] * x[k]);
}
int main(void) {
    double x[] = {1, -2, 3}, work[PEP_WORK_SIZE(3)], curvature = 2;
    pep_run(3, x, gradient, &curvature, PEP_STEP_SCALE, work);
    printf("[%.17g, %.17g, %.17g]", x[0], x[1], x[2]);
    return 0;
}
"""


def gradient(x):
    return 2 * x + 1 / (1 + x * x)


@pytest.fixture
def awkward(designed):
    """A criterion's name that would end a comment or a string in each language."""
    return replace(designed, setting=replace(designed.setting, measure=NameOnly('a*/ """\n\\end{array}??/ %$ \\')))


@pytest.mark.parametrize("form", ["full", "momentum"])
def test_python(awkward, form, tmp_path):
    source = pep.export(awkward, "python", tmp_path / "method.py", form=form)
    run, expected = runpy.run_path(tmp_path / "method.py")["run"], awkward.method.run(gradient, X0)
    assert "import" not in source
    np.testing.assert_allclose(run(lambda x: [gradient(entry) for entry in x], X0), expected, rtol=1e-12)
    np.testing.assert_allclose(run(gradient, np.array(X0)), expected, rtol=1e-12)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("form", ["full", "momentum"])
def test_c(awkward, form, tmp_path):
    assert "alloc(" not in pep.export(awkward, "c", tmp_path / "method.c", form=form)
    (tmp_path / "main.c").write_text(CALLER)
    subprocess.run(["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "main.c"], cwd=tmp_path, check=True)
    np.testing.assert_allclose(
        json.loads(subprocess.check_output(tmp_path / "a.out")), awkward.method.run(gradient, X0), rtol=1e-12
    )


@pytest.mark.parametrize("to", ["csv", "mat"])
def test_data_reads_back_bit_for_bit(awkward, to, tmp_path):
    pep.export(awkward, to, tmp_path / f"m.{to}")
    np.testing.assert_array_equal(pep.read_method(tmp_path / f"m.{to}").method.h, awkward.method.h)
    if to == "mat":
        assert scipy.io.loadmat(tmp_path / "m.mat")["step_scale"].item() == 0.25


@pytest.mark.parametrize("form", ["full", "momentum"])
def test_latex(awkward, form, tmp_path):
    fragment = pep.export(awkward, "latex", form=form)
    assert fragment.count(r"\end{array}") == 1 and "%" not in fragment
    if shutil.which("pdflatex"):
        (tmp_path / "m.tex").write_text(r"\documentclass{article}\begin{document}" + fragment + r"\end{document}")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "m.tex"],
            cwd=tmp_path,
            check=True,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
