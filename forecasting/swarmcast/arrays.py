"""Names for the array types that the packages pass to each other, and arrays as the content of a file."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]


def pack_arrays(**arrays: Any) -> bytes:
    """An .npz file, with the same bytes for the same arrays."""
    np.savez(content := io.BytesIO(), allow_pickle=False, **arrays)
    return content.getvalue()


def unpack_array(content: bytes, name: str) -> NDArray[Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        array: NDArray[Any] = archive[name]
    return array


def mean_of_present(values: Floats, axis: int = -1) -> Floats:
    """As `np.nanmean`, without its warning where nothing is present."""
    is_present = np.isfinite(values)
    count = is_present.sum(axis=axis)
    mean: Floats = np.where(is_present, values, 0).sum(axis=axis) / np.where(count, count, np.nan)
    return mean
