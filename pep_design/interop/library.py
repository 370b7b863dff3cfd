"""The installed PEPit, and a way to ask it questions that leaves no trace."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from typing import Any

from ..errors import InputError

Foreign = Any  # an object of PEPit's, which has no type annotations

# We read attributes that PEPit does not promise to keep, and another series may hold conditions where we do not look.
_READABLE = "0.5"
_INSTALL = f"pip install 'PEPit=={_READABLE}.*'"
_SHARED = {
    "Point": ("counter", "list_of_leaf_points"),
    "Expression": ("counter", "list_of_leaf_expressions"),
    "Function": ("counter", "list_of_functions"),
    "BlockPartition": ("counter", "list_of_partitions"),
    "Constraint": ("counter",),
    "PSDMatrix": ("counter",),
}
_OF_A_PROBLEM = (
    "list_of_functions",
    "list_of_points",
    "list_of_constraints",
    "list_of_performance_metrics",
    "list_of_psd",
    "_list_of_prepared_constraints",
    "_list_of_prepared_psd",
)
_LOCK = threading.RLock()


def pepit() -> Foreign:
    return import_module("PEPit")


def check_readable(problem: Foreign) -> None:
    try:
        library = pepit()
    except ImportError:
        raise InputError(f"solve_pepit needs PEPit: {_INSTALL}") from None
    if not isinstance(problem, library.PEP):
        raise InputError(f"solve_pepit needs a PEPit.PEP, got {type(problem).__name__}")
    version = installed_version()
    if version is not None and version.split(".")[:2] != _READABLE.split("."):
        raise InputError(f"solve_pepit reads PEPit {_READABLE}, and version {version} is installed: {_INSTALL}")
    missing = [name for name in _OF_A_PROBLEM if not hasattr(problem, name)]
    for owner, names in _SHARED.items():
        missing += [f"{owner}.{name}" for name in names if not hasattr(getattr(library, owner, None), name)]
    if missing:
        raise InputError(f"solve_pepit cannot read this version of PEPit, which has no {missing[0]}: {_INSTALL}")


def installed_version() -> str | None:
    """None for a checkout that was never installed."""
    return getattr(pepit(), "__version__", None) or _distributed_version()


@cache
def _distributed_version() -> str | None:
    """Finding it reads the disk, for longer than a small problem takes to read."""
    try:
        return metadata.version("PEPit")
    except metadata.PackageNotFoundError:
        return None


@contextmanager
def undone(objects: Iterable[Foreign]) -> Iterator[None]:
    """PEPit's counters and registries, and the attributes of these objects, are afterwards as they were."""
    with _LOCK:
        shared = [(getattr(pepit(), owner), name) for owner, names in _SHARED.items() for name in names]
        before = [(owner, name, getattr(owner, name)) for owner, name in shared]
        attributes = [(each.__dict__, dict(each.__dict__)) for each in objects]
        try:
            for owner, name, value in before:
                setattr(owner, name, _copied(value))
            for own, saved in attributes:
                own.update({name: _copied(value) for name, value in saved.items()})
            yield
        finally:
            for owner, name, value in before:
                setattr(owner, name, value)
            for own, saved in attributes:
                own.clear()
                own.update(saved)


def _copied(value: Any) -> Any:
    return value.copy() if type(value) in (list, dict, set) else value


def leaves_of(expression: Foreign) -> set[Foreign]:
    """The unknown vectors and values that a point or an expression is written with."""
    leaves: set[Foreign] = set()
    for key in expression.decomposition_dict:
        if type(key) is tuple:
            leaves.update(key)
        elif hasattr(key, "decomposition_dict"):
            leaves.add(key)
    return leaves


def expressions_of(condition: Foreign) -> list[Foreign]:
    """Of a constraint or a matrix."""
    return list(condition.matrix_of_expressions.flat) if is_matrix(condition) else [condition.expression]


def is_matrix(condition: Foreign) -> bool:
    return hasattr(condition, "matrix_of_expressions")


def given_name(condition: Foreign) -> str | None:
    """None if it has only a serial number, which depends on how many conditions were made before it."""
    return None if condition.name in (None, f"Constraint {condition.counter}") else str(condition.name)


def is_equality(constraint: Foreign) -> bool:
    return bool(constraint.equality_or_inequality == "equality")
