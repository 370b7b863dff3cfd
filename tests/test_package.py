import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pep_design as pep

PACKAGE = Path(pep.__file__).parent
LAYERS = ["errors", "sdp", "model", "methods", "analysis", "synthesis", "proofs", "runtime", "files", "studies", "cli"]


def packages_imported_by(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    return {
        node.module.split(".")[0]
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module
    }


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_package_imports_only_from_those_before_it(layer):
    for path in (PACKAGE / layer).glob("*.py"):
        assert packages_imported_by(path) <= set(LAYERS[: LAYERS.index(layer)]), path.name


def test_the_checker_stands_alone():
    imported = re.findall(r"^(?:from|import) (\S+)", (PACKAGE / "proofs" / "checker.py").read_text(), re.MULTILINE)
    assert set(imported) == {"math", "re", "collections.abc", "fractions", "typing", "flint", "..errors"}


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, pep_design.cli.main; print({'cvxpy', 'sympy', 'matplotlib', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
