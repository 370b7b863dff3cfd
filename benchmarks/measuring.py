"""Time and peak memory of one call, in a process of its own."""

import multiprocessing
import resource
import statistics
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

Case = Callable[[], tuple[float, str]]


@dataclass(frozen=True)
class Measurement:
    value: float
    status: str
    seconds: float
    megabytes: float


def measure(case: Case) -> Measurement:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, case).result()


def _timed(case: Case) -> Measurement:
    """The median of up to five calls, as many as start within three seconds. Imports are done by now."""
    warnings.simplefilter("ignore")
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        start = time.perf_counter()
        value, status = case()
        times.append(time.perf_counter() - start)
    return Measurement(float(value), status, statistics.median(times), _peak_megabytes())


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the parent's size; the kernel's own figure does not.
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
