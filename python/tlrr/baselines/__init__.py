"""The seven methods that the paper compares with. Each has `TensorLRR`'s `fit` and `labels_`."""

from ._clrr import CLRR
from ._cpssc import CPSSC
from ._dplrr import DPLRR
from ._lrpca import LRPCA
from ._lrr import LRR
from ._sclrr import SCLRR
from ._sslrr import SSLRR

__all__ = ["CLRR", "CPSSC", "DPLRR", "LRPCA", "LRR", "SCLRR", "SSLRR"]
