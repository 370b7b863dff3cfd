"""PEPit's examples at n = 10 and 20, through `solve_pepit` and through PEPit with Clarabel.

Keep the machine otherwise idle. Needs `fork`: a solver can only be stopped at the time limit by ending its process.
"""

import argparse
import gc
import math
import multiprocessing
import random
import statistics
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pep_design as pep
from recipes.pepit_cases import Example, example, examples

PAGE = Path(__file__).resolve().parent.parent / "docs" / "benchmarks-pepit.md"
OURS, PEPIT = "pep-design", "PEPit"
_COUNTS_FROM = 1.0  # seconds of PEPit's; below that, nobody waits for either tool
_REPEATS, _REPEAT_WITHIN = 3, 0.5  # a call that is over within so many seconds is repeated, for the median


@dataclass(frozen=True)
class Timing:
    """Of building the example and solving it. If `status` is "stopped", the time is a lower bound."""

    seconds: float
    status: str
    value: float = math.nan

    @property
    def stopped(self) -> bool:
        return self.status == "stopped"

    def __str__(self) -> str:
        return f"{'> ' if self.stopped else ''}{self.seconds:.3g}"


@dataclass(frozen=True)
class Case:
    example: Example
    n: int

    def __str__(self) -> str:
        return f"{self.example}, n = {self.n}"

    def solve(self, tool: str) -> tuple[str, float]:
        problem = self.example.problem(self.n)
        if tool == OURS:
            result = pep.solve_pepit(problem)
            return result.status, result.value
        value = problem.solve(solver="CLARABEL", verbose=0, max_threads=1)
        return problem.wrapper.prob.status, math.nan if value is None else float(value)


@dataclass(frozen=True)
class Outcome:
    case: Case
    ours: Timing
    theirs: Timing

    @property
    def ratio(self) -> float:
        """How many times faster we are. An error of ours counts as never finishing."""
        return self.theirs.seconds / self.ours.seconds if self.ours.stopped or not math.isnan(self.ours.value) else 0.0

    @property
    def is_decided(self) -> bool:
        return not (math.isnan(self.ours.value) and self.theirs.stopped)

    @property
    def ratio_text(self) -> str:
        sign = "> " if self.theirs.stopped else "< " if self.ours.stopped else ""
        return f"{sign}{self.ratio:.3g}" if self.is_decided else ""

    def __str__(self) -> str:
        difference = abs(self.theirs.value - self.ours.value) / (abs(self.ours.value) or 1.0)
        cells = [self.case, self.ours, self.ours.status, self.theirs, self.theirs.status]
        cells += ["" if math.isnan(difference) else f"{difference:.0e}", self.ratio_text]
        return f"| {' | '.join(map(str, cells))} |"


def cases(parts: Sequence[str], sizes: Sequence[int]) -> list[Case]:
    """In a fixed random order, so that a run that is cut short is a fair sample."""
    chosen = [each for each in examples() if not parts or any(part in str(each) for part in parts)]
    found = [Case(each, n) for each in chosen if "n" in each.arguments() for n in sizes]
    random.Random(0).shuffle(found)
    return found


def _time(case: Case, tool: str, pipe: Connection) -> None:
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _REPEAT_WITHIN:
        start = time.perf_counter()
        try:
            status, value = case.solve(tool)
        except Exception as error:
            status, value = type(error).__name__, math.nan
        times.append(time.perf_counter() - start)
    pipe.send(Timing(statistics.median_low(times), status, value))


class _Job:
    """One tool on one case, in a copy of this process."""

    def __init__(self, case: Case, tool: str) -> None:
        context = multiprocessing.get_context("fork")
        self.case, self.tool = case, tool
        self.pipe, other_end = context.Pipe(duplex=False)
        self._process = context.Process(target=_time, args=(case, tool, other_end), daemon=True)
        self._process.start()
        other_end.close()
        self.start = time.perf_counter()

    def finish(self) -> Timing:
        seconds = time.perf_counter() - self.start
        try:
            return self.pipe.recv() if self.pipe.poll() else Timing(seconds, "stopped")
        except EOFError:  # as when it has run out of memory
            return Timing(seconds, "crashed")
        finally:
            self._process.kill()
            self._process.join()
            self.pipe.close()


def outcomes(chosen: Sequence[Case], cap: float, jobs: int, budget: float) -> Iterator[Outcome]:
    """No call is started that could end after `budget` seconds."""
    last_start = time.perf_counter() + budget - cap
    waiting = [(case, tool) for case in reversed(chosen) for tool in (OURS, PEPIT)]
    running: list[_Job] = []
    timings: dict[str, dict[str, Timing]] = {str(case): {} for case in chosen}
    while True:
        while waiting and len(running) < jobs and time.perf_counter() < last_start:
            running.append(_Job(*waiting.pop()))
        if not running:
            return
        ready = wait([job.pipe for job in running], max(running[0].start + cap - time.perf_counter(), 0))
        for job in [job for job in running if job.pipe in ready or time.perf_counter() >= job.start + cap]:
            running.remove(job)
            known = timings[str(job.case)]
            known[job.tool] = job.finish()
            if len(known) == 2:
                yield Outcome(job.case, known[OURS], known[PEPIT])


def summary(found: Sequence[Outcome], planned: int) -> str:
    counted = [each for each in found if each.theirs.seconds > _COUNTS_FROM]
    decided = [each for each in counted if each.is_decided]
    text = (
        f"{len(found)} of {planned} cases were run, and PEPit needs more than a second for {len(counted)}. "
        f"In {len(counted) - len(decided)} of those PEPit was stopped and we gave no answer either, "
        f"which leaves {len(decided)}."
    )
    if not decided:
        return text
    lower, median, upper = np.percentile([each.ratio for each in decided], [25, 50, 75])
    worst = min(decided, key=lambda each: each.ratio)
    figures = {
        "median ratio": f"{median:.1f}",
        "quartiles": f"{lower:.1f} and {upper:.1f}",
        "worst ratio": f"{worst.ratio_text} ({worst.case})",
        "cases where we are slower": sum(each.ratio < 1 for each in decided),
        "cases where we end without a tight interval": sum(each.ours.status != "tight" for each in decided),
        "cases where only PEPit was stopped": sum(each.theirs.stopped for each in decided),
    }
    return "\n".join([text, "", "| of those | |", "|---|---|", *(f"| {k} | {v} |" for k, v in figures.items())])


def page(found: Sequence[Outcome], planned: int, cap: float, jobs: int) -> str:
    method = (
        "Written by `python -m benchmarks.pepit_examples`, on the machine of [Benchmarks](benchmarks.md). Each of "
        "PEPit's examples that has an argument n is built by its own code, and solved by `solve_pepit` and by PEPit "
        f"with Clarabel. Times are in seconds and include building. Each call has one thread, {jobs} run at a time, "
        f"and one is stopped after {cap:g} s. The ratio is PEPit's time over ours. Where one tool was stopped it is a "
        "bound, and enters the summary as it stands. The difference between the two values is relative to ours."
    )
    header = ["| example | ours | status | PEPit | status | difference | ratio |", "|---" * 7 + "|"]
    table = "\n".join([*header, *map(str, sorted(found, key=lambda each: (str(each.case.example), each.case.n)))])
    return "\n\n".join(["# PEPit's examples, timed", method, summary(found, planned), table]) + "\n"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="run only the examples with one of these in their name")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 20], help="values of n (default: 10 20)")
    parser.add_argument("--cap", type=float, default=20.0, help="seconds after which a call is stopped (default: 20)")
    parser.add_argument("--minutes", type=float, default=12.0, help="limit for the whole run (default: 12)")
    parser.add_argument("--jobs", type=int, default=2, help="calls at a time, at most one a core (default: 2)")
    parser.add_argument("--output", type=Path, help=f"default: docs/{PAGE.name}, unless cases were selected")
    options = parser.parse_args(arguments)
    chosen = cases(options.parts, options.sizes)
    if not chosen:
        parser.error(f"no example with an argument n has any of {options.parts} in its name")
    if options.jobs < 1 or not 0 < options.cap < 60 * options.minutes:
        parser.error("--jobs must be at least 1, and --cap positive and shorter than --minutes")

    found = []
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for tool in (OURS, PEPIT):  # so that no timed call pays for an import
            Case(example("proximal_gradient"), 12).solve(tool)
        gc.freeze()  # or the first collection in each copy of this process would copy all its memory
        for outcome in outcomes(chosen, options.cap, options.jobs, 60 * options.minutes):
            found.append(outcome)
            print(outcome, flush=True)
        gc.unfreeze()
    print(f"\n{summary(found, len(chosen))}")
    is_whole = not options.parts and options.sizes == parser.get_default("sizes")
    if output := options.output or (PAGE if is_whole else None):
        output.write_text(page(found, len(chosen), options.cap, options.jobs), encoding="utf-8")


if __name__ == "__main__":
    main()
