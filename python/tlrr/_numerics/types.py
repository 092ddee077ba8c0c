"""Type names and sizes that the stages share."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A SciPy CSR array.
Sparse: TypeAlias = Any
#: Samples as rows, dense or sparse.
Samples: TypeAlias = Any


#: Above this many samples nothing n×n is formed, and speed is bound by memory.
LARGE = 4000
#: From this many columns up, a row of zeros is a gap in the data rather than an ordinary place.
MANY_COLUMNS = 8
#: Up to this many columns are kept as they are. More are reduced to RANK axes.
MOST_COLUMNS, RANK = 256, 128
#: The largest photo that is read.
MOST_PIXELS = 500_000_000
#: Sparse input this small is faster dense, and then gives exactly the result of its dense form.
SMALL_SPARSE_ENTRIES = 2**23
