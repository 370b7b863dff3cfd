import csv
import math
import os
import signal
import subprocess
import sys

import pytest
import threadpoolctl
from helpers import bound, smooth

import pep_design as pep


def test_a_grid_of_analyses_and_designs(tmp_path):
    result = pep.sweep(["item"], [1, 3], [10, 100], engines="minimax", setting=smooth(measure="distance"))
    assert [cell.value for cell in result.cells] == pytest.approx(
        [bound("item", N, 1 / k) for k in (10, 100) for N in (1, 3)] * 2
    )
    result.to_csv(tmp_path / "s.csv")
    with (tmp_path / "s.csv").open() as stream:
        assert [float(row["value"]) for row in csv.DictReader(stream)] == [cell.value for cell in result.cells]


def test_a_failed_or_dead_cell_is_reported_and_the_rest_go_on():
    def dies_at_two(steps):
        return os.kill(os.getpid(), signal.SIGKILL) if steps == 2 else pep.methods.gd(steps)

    result = pep.sweep({"fragile": dies_at_two, "tmm": "tmm"}, [1, 2, 3])
    assert [cell.status for cell in result.cells] == ["tight", "failed", "tight"] + ["failed"] * 3
    assert "code -9" in result.failures[0].error and "mu" in result.failures[1].error


def test_workers_use_one_blas_thread():
    def count_threads(steps):
        return pep.methods.gd(
            max(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"])
        )

    assert pep.sweep({"threads": count_threads}, 5).cells[0].value == pytest.approx(1 / 6)


def test_a_killed_sweep_resumes_with_nothing_lost(tmp_path):
    store = tmp_path / "cells"
    script = f"""
import os, pep_design as pep
parent = os.getpid()
def method(steps):
    if steps == 3:
        os.kill(parent, 9)
        os._exit(0)
    return pep.methods.gd(steps)
pep.sweep({{"gd": method}}, [1, 2, 3, 4], store={str(store)!r}, workers=1)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    with store.open("a") as stream:
        stream.write('{"key": "torn')
    result = pep.sweep("gd", [1, 2, 3, 4], store=store)
    assert result.resumed == 2 and [cell.value for cell in result.cells] == pytest.approx(
        [1 / 6, 1 / 10, 1 / 14, 1 / 18]
    )
    assert pep.sweep("gd", [1, 2, 3, 4], store=store).cells == result.cells
    assert pep.sweep("gd", [1], setting=smooth(L=2), store=store).resumed == 0


def test_an_unbounded_cell_is_stored_and_another_file_is_never_taken_for_a_store(tmp_path):
    for _ in range(2):
        result = pep.sweep("gd", 1, setting=smooth(initial="gradient"), store=tmp_path / "cells")
    assert (result.resumed, result.cells[0].value) == (1, math.inf)
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(pep.InputError, match="not a sweep store"):
        pep.sweep("gd", 1, store=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "precious"


def test_a_dask_cluster_on_loopback(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        result = pep.sweep(["ogm", "tmm"], [1, 2, 3], scheduler=cluster.scheduler_address, store=tmp_path / "cells")
    assert [cell.value for cell in result.cells[:3]] == pytest.approx([bound("ogm", N) for N in (1, 2, 3)])
    assert len(result.failures) == 3 and pep.sweep("ogm", [1, 2, 3], store=tmp_path / "cells").resumed == 3
