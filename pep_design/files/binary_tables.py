"""Arrays from .npy and .mat files. Sizes are checked before anything is loaded, and nothing is unpickled."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analysis.setting import MAX_STEPS
from ..errors import InputError, TooLargeError, check_choice

_MAT_NUMBERS = {"double", "single", "sparse"} | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
EXPORT_MARK = "pep_design_version"


def read_npy(content: bytes) -> Any:
    stream, header = io.BytesIO(content), np.lib.format
    try:
        read = header.read_array_header_1_0 if header.read_magic(stream) == (1, 0) else header.read_array_header_2_0
        shape, _, dtype = read(stream)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise InputError(f"the .npy header is damaged or truncated ({type(error).__name__})") from None
    if dtype.kind not in "iuf":
        raise InputError(f"the array holds {dtype}, not real numbers; objects are never unpickled")
    _check_shape(shape)
    if len(content) - stream.tell() < math.prod(shape) * dtype.itemsize:
        raise InputError("the .npy file is truncated")
    return np.load(io.BytesIO(content), allow_pickle=False)


def read_mat(content: bytes, variable: str | None) -> tuple[Any, str]:
    import scipy.io

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("version 7.3 .mat files are HDF5, which is not read; save with -v7")
    try:
        listed = scipy.io.whosmat(io.BytesIO(content))
        shapes = {name: shape for name, shape, kind in listed if kind in _MAT_NUMBERS}
        name = choose_variable({name: math.prod(shape) for name, shape in shapes.items()}, variable)
        _check_shape(shapes[name])
        array = scipy.io.loadmat(io.BytesIO(content), variable_names=[name])[name]
    except InputError:
        raise
    except Exception as error:  # SciPy's reader raises many kinds
        raise InputError(f"the .mat file is damaged or truncated ({type(error).__name__})") from None
    array = array.toarray() if hasattr(array, "toarray") else array
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {array.dtype}, not real numbers")
    return array, name


def choose_variable(sizes: Mapping[str, int], variable: str | None) -> str:
    """The variable asked for, or the only one that can be meant."""
    if not sizes:
        raise InputError("the file holds no array of real numbers")
    if variable is not None or EXPORT_MARK in sizes:
        check_choice("variable", variable or "h", sizes)
        return variable or "h"
    candidates = [name for name, size in sizes.items() if size > 1] or list(sizes)
    if len(candidates) > 1:
        names = ", ".join(repr(name[:30]) for name in candidates[:10])
        raise InputError(f"the file is ambiguous: it holds {names}; choose one with --variable")
    return candidates[0]


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2 or min(shape, default=1) < 1:
        raise InputError(f"the array has shape {shape}; it must be a matrix or a list, and not empty")
    if max(shape, default=1) > MAX_STEPS:
        raise TooLargeError(f"the array has shape {shape}, past the limit of {MAX_STEPS:,} steps")
