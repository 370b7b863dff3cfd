"""Every example that the installed PEPit ships, through `solve_pepit` and through PEPit with Clarabel."""

import math
import warnings
from dataclasses import dataclass
from importlib import metadata

import PEPit

import pep_design as pep

from .pepit_cases import Example, examples
from .pepit_witness import attained
from .report import Computed, Report

AGREEMENT = 1e-5
_CLOSED_FORM = 1e-6  # the width up to which an interval is called tight
_ZERO = 1e-9  # for a potential that does not increase: its terms are of size 1, and no relative error is defined
_PEPITS_NOISE = 1e4  # times ours. Where its solver stalls, PEPit's value differs that much more between processors.
_NOTE = (
    "Each example is built by PEPit's own code, at the arguments in `recipes/pepit_cases.py`. It passes if our "
    f"interval is tight, and PEPit with Clarabel agrees to {AGREEMENT:g} relative or is shown to be the one that is "
    "off: by the closed form that the example states, by an exact certificate below its value, or by a point above "
    'its value that meets each of its constraints in exact arithmetic. "Exact model" is `lower_proven`. '
    '"Proven" says whether `prove` gives a certificate, which may read rounded coefficients as the exact numbers that '
    "they stand for."
)


@dataclass(frozen=True)
class Comparison:
    """`verdict` is None if the example fails."""

    ours: pep.WorstCase
    theirs: float
    certificate: pep.Certificate | None
    verdict: str | None


def compare(example: Example) -> Comparison:
    problem = example.problem()
    with warnings.catch_warnings(action="ignore"):
        ours = pep.solve_pepit(problem)
        theirs = problem.solve(solver="CLARABEL", verbose=0)
    theirs = math.nan if theirs is None else float(theirs)
    certificate = _certificate(ours)
    is_sound = ours.status == "tight" and (certificate is None or _is_near(certificate, ours))
    verdict = _verdict(example, problem, ours, theirs, certificate) if is_sound else None
    return Comparison(ours, theirs, certificate, verdict)


def _verdict(
    example: Example, problem: PEPit.PEP, ours: pep.WorstCase, theirs: float, certificate: pep.Certificate | None
) -> str | None:
    if _is_zero(ours):
        return "agrees" if abs(theirs) <= AGREEMENT else None
    if math.isclose(ours.value, theirs, rel_tol=AGREEMENT):
        return "agrees"
    middle = (ours.value + theirs) / 2
    if theirs < ours.value and attained(problem, middle) is not None:
        return "PEPit is too low: exact feasible point"
    stated = example.stated(ours.value)
    if stated is not None and math.isclose(stated, ours.value, rel_tol=_CLOSED_FORM):
        return "PEPit is off: closed form"
    if theirs > ours.value and certificate and certificate.bound <= middle and not certificate.assumptions:
        return "PEPit is too high: exact certificate"
    return None


def _is_zero(result: pep.WorstCase) -> bool:
    return max(abs(result.lower), abs(result.upper)) <= _ZERO


def _certificate(result: pep.WorstCase) -> pep.Certificate | None:
    try:
        return pep.prove(result)
    except pep.ProofError:
        return None


def _is_near(certificate: pep.Certificate, result: pep.WorstCase) -> bool:
    return math.isclose(certificate.bound, result.value, rel_tol=AGREEMENT, abs_tol=_ZERO * _is_zero(result))


def main() -> None:
    header = ["example", "value", "status", "exact model", "proven", "PEPit", "check"]
    report = Report("pepit-examples", f"The examples of PEPit {metadata.version('PEPit')}", header, _NOTE)
    for example in examples():
        found = compare(example)
        value, scale = (0.0, 1.0) if _is_zero(found.ours) else (found.ours.value, found.ours.value)
        report.add(
            example,
            Computed(value, ".7g", 10 * value),  # an end may lie anywhere in a tight interval
            found.ours.status,
            "yes" if found.ours.lower_proven else "no",
            "yes" if found.certificate else "no",
            Computed(found.theirs, ".7g", _PEPITS_NOISE * scale),
            report.verdict(found.verdict is not None, found.verdict or ""),
        )
    report.finish()


if __name__ == "__main__":
    main()
