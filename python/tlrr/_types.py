"""Type names shared by the stages."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A SciPy CSR array.
Sparse: TypeAlias = Any
#: Samples as rows, dense or sparse.
Samples: TypeAlias = Any
