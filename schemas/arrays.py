"""Type aliases for the numpy arrays that the engine passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Numbers = Floats | Ints
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]
Days = NDArray[np.integer]
"""Dates as whole days since 1970-01-01."""

NO_DATE = -50_000
"""The day number that represents a missing date. It is earlier than every real date."""
