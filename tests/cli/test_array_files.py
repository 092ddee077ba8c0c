"""Array files that are malformed, or declare more than they hold; and AnnData's other matrices."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from tlrr._io import Request, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = np.arange(12.0).reshape(4, 3)


def frame(file, name, index, **columns):
    file.create_group(name).attrs.update({"_index": "_index", "column-order": list(columns)})
    for key, values in {"_index": list(index), **columns}.items():
        file[name][key] = values


@pytest.fixture
def cells(tmp_path):
    with h5py.File(tmp_path / "c.h5ad", "w") as file:
        file["X"], file["raw/X"] = X[:, :2], X
        frame(file, "obs", "abcd")
        frame(file, "var", "pq")
        frame(file, "raw/var", "pqr")
        frame(file, "obsm/scores", "abcd", u=X[:, 2], site=list("wxyz"), v=X[:, 0])
    return tmp_path / "c.h5ad"


def test_anndata_names_its_features(cells):
    assert_array_equal(
        read(cells, Request(reading={"variable": "raw/X", "genes": list("rp")})).X, X[:, [2, 0]]
    )
    with pytest.warns(UserWarning, match="left out: site"):
        data = read(cells, Request(variable="obsm/scores"))
    assert (data.features, data.X.tolist()) == (["u", "v"], X[:, [2, 0]].tolist())
    data = read(cells, Request(transpose=True))
    assert (data.ids, data.features, data.X.tolist()) == (list("pq"), list("abcd"), X.T[:2].tolist())


@pytest.mark.parametrize(
    ("indices", "starts"),
    [
        ([0, 10**9], [0, 1, 2, 2]),
        ([0, -5], [0, 1, 2, 2]),
        ([0, 1], [0, 10**9, 0, 0]),
        ([0, 0.5], [0, 1, 2, 2]),
    ],
)
def test_wrong_sparse_indices(command, cells, indices, starts):
    parts = {"data": [1.0, 2.0], "indices": indices, "indptr": starts}
    np.savez("s.npz", format="csc", shape=(4, 3), **parts)
    with h5py.File(cells, "a") as file:
        file.create_group("layers/s").attrs.update({"encoding-type": "csc_matrix", "shape": (4, 3)})
        file["layers/s"].update(parts)
    for line in ("s.npz", "c.h5ad --variable s"):
        assert "ind" in command(f"cluster {line}", 2)[1]


def test_damaged_matlab_files(command):
    matrix = sp.csc_array(X)
    matrix.indices[-1] = 10**9
    scipy.io.savemat("index.mat", {"fea": matrix})
    scipy.io.savemat(sound := io.BytesIO(), {"fea": X})
    Path("type.mat").write_bytes(sound.getvalue()[:176] + b"\0" + sound.getvalue()[177:])
    for name in ("index.mat", "type.mat"):
        assert "cannot be read as a MATLAB file" in command(f"cluster {name}", 2)[1]


@pytest.mark.parametrize("shape", [(10**12, 3), (3, 10**12)])
def test_a_small_file_with_a_huge_shape(command, cells, shape):
    np.savez("s.npz", format="coo", shape=shape, data=[1.0], row=[0], col=[0])
    assert "memory" in command("cluster s.npz", 2)[1]
    with h5py.File(cells, "a") as file:
        file.create_dataset("layers/big", shape, "f4", chunks=(3, 3))
    assert "the limit is" in command("cluster c.h5ad --variable big", 2)[1]


def test_zarr_with_ids_of_bytes(tmp_path):
    zarr = pytest.importorskip("zarr", "3.1")
    group = zarr.open_group(tmp_path / "g.zarr", mode="w", zarr_format=2)
    group["X"] = X
    group.create_array("id", shape=(4,), dtype=zarr.dtype.VariableLengthBytes())[:] = np.array(
        [b"a", b"b", b"c", b"d"], object
    )
    assert read(tmp_path / "g.zarr", Request(id_column="id")).ids == list("abcd")
