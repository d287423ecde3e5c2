import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from nbpc_sionna import files
from nbpc_sionna.files.arrays import Characters, leaves

MATRIX = np.array([[1, 0, 0, 5], [0, 0, 3, 0]])


def read(path):
    return leaves(files.read(path, 1 << 20, 1 << 20))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX > 0, 0.0 * MATRIX])
def test_scipys_sparse_files(tmp_path, layout, matrix):
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.coo_array(matrix).asformat(layout))
    np.testing.assert_array_equal(read(tmp_path / "a.npz")["matrix"].toarray(), matrix)


@pytest.mark.parametrize("matrix", [1.0 * MATRIX, MATRIX > 0, 0.0 * MATRIX])
def test_matlabs_sparse_matrices_and_text(tmp_path, matrix):
    sparse = scipy.sparse.csc_array(matrix)
    scipy.io.savemat(tmp_path / "5.mat", {"code": {"H": sparse}, "name": "Müller", "none": ""})
    with h5py.File(tmp_path / "73.mat", "w", userblock_size=512) as file:
        group = file.create_group("code/H")
        group.attrs["MATLAB_sparse"] = np.uint64(2)
        group["jc"] = sparse.indptr.astype("u8")
        if sparse.nnz:
            group["data"], group["ir"] = 1 * sparse.data, sparse.indices.astype("u8")
        file["name"], file["none"] = np.array([[ord(each)] for each in "Müller"], "u2"), np.zeros(2, "u8")
        file["name"].attrs["MATLAB_class"] = file["none"].attrs["MATLAB_class"] = np.bytes_("char")
        file["none"].attrs["MATLAB_empty"] = np.uint8(1)
    with open(tmp_path / "73.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for found in (read(tmp_path / "5.mat"), read(tmp_path / "73.mat")):
        np.testing.assert_array_equal(found["code.H"].toarray(), matrix)
        assert (found["name"], found["none"]) == (Characters("Müller"), Characters(""))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"indices": [0, 9, 2]}, "damaged"),
        ({"indptr": [0, 1 << 20, 0]}, "damaged"),
        ({"indptr": [0, 2, 7]}, "damaged"),
        ({"shape": [2, 1 << 40]}, "past the limit"),
    ],
)
def test_wrong_indices_do_not_reach_scipy(tmp_path, change, reason):
    parts = {"format": "csr", "shape": [2, 4], "data": [1, 5, 3], "indices": [0, 3, 2], "indptr": [0, 2, 3]}
    np.savez(tmp_path / "a.npz", **parts | change)
    assert reason in read(tmp_path / "a.npz")["matrix"]
