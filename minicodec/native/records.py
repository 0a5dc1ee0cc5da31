"""Records: named fields that a kernel can change, where a named tuple's are fixed."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]


def record_type(**fields: DTypeLike) -> np.dtype[Any]:
    """The dtype of an array whose elements have these fields as attributes."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def new_record(dtype: np.dtype[Any], **values: float) -> Record:
    """One record, zero but for `values`."""
    record = np.zeros(1, dtype)[0]
    for name, value in values.items():
        record[name] = value
    return record
