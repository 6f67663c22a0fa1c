"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Real or complex numbers. In model code the last axis is the batch of parameter vectors."""

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
