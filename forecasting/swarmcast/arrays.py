"""Names for the array types that the packages pass to each other."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
