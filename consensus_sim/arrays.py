"""Names for the array types used throughout, and two small operations on them."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Return a view that cannot be written to, so that no plugin can spoil another's input."""
    view = array.view()
    view.flags.writeable = False
    return view


def column_dots(x: Floats, y: Floats) -> Floats:
    """Return the inner product of each column of x with the same column of y."""
    dots: Floats = np.einsum("nc,nc->c", x, y)
    return dots
