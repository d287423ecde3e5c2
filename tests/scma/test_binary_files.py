import os
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io

from nbpc_sionna import Codebook
from nbpc_sionna.scma.formats import limits

BOOK, OTHER = Codebook.design(6, 4, 8), Codebook.named("huawei")
FORMS = [("a.mat", "5"), ("a.MAT", "7.3"), ("a.cb", "5"), ("a.npy", "5"), ("a.npz", "5")]


def matlab_array(book):
    return np.stack([codewords.T for codewords in book.points], axis=-1)


def side_by_side(book):
    return np.hstack([codewords.T for codewords in book.points])


def write_v73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture
def mat(tmp_path):
    return tmp_path / "book.mat"


@pytest.mark.parametrize("name, version", FORMS)
@pytest.mark.parametrize("book", [BOOK, Codebook.design(10, 5, 16), Codebook([[[1], [-1]]])])
def test_round_trip_is_exact_whatever_the_file_is_then_called(tmp_path, name, version, book):
    book.save(tmp_path / name, mat_version=version)
    assert os.listdir(tmp_path) == [name]
    assert Codebook.load((tmp_path / name).rename(tmp_path / "renamed")) == book


def test_saved_files_have_the_documented_layout(tmp_path, mat):
    BOOK.save(mat)
    np.testing.assert_array_equal(scipy.io.loadmat(mat)["CB"], matlab_array(BOOK))
    BOOK.save(mat, mat_version="7.3")
    assert scipy.io.matlab.matfile_version(mat) == (2, 0)
    with h5py.File(mat) as file:
        assert file["CB"].attrs["MATLAB_class"] == b"double"
        np.testing.assert_array_equal(file["CB"]["imag"].T, matlab_array(BOOK).imag)
    BOOK.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as file:
        np.testing.assert_array_equal(file["points"], BOOK.points)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"CB": matlab_array(BOOK), "spare": matlab_array(OTHER), "s": {"a": 1}, "text": "x", "ber": 0.1},
        {"anything": matlab_array(BOOK), "F": BOOK.graph, "C1": BOOK.points[0].T, "empty": []},
        {"CODEBOOK": side_by_side(BOOK)},
        {"wide": side_by_side(BOOK), "ebno": np.arange(8.0)},
        {"CODEBOOK": side_by_side(OTHER), "cb": matlab_array(BOOK)},
        {"one": matlab_array(BOOK), "same": matlab_array(BOOK)},
    ],
)
def test_the_codebook_is_found_in_a_workspace(mat, variables, compress):
    scipy.io.savemat(mat, variables, do_compression=compress)
    assert Codebook.load(mat) == BOOK


def test_objects_in_a_workspace_are_skipped(mat):
    scipy.io.savemat(mat, {"CB": matlab_array(BOOK)})
    opaque = struct.pack("<IIII", 6, 8, 17, 0) + b"\1\0\3\0fig\0" + b"\1\0\4\0MCOS"
    mat.write_bytes(mat.read_bytes() + struct.pack("<II", 14, len(opaque)) + opaque)
    assert Codebook.load(mat) == BOOK


def test_v73_reads_compound_numbers_and_follows_no_link(tmp_path, mat):
    OTHER.save(tmp_path / "other.mat", mat_version="7.3")

    def fill(file):
        values = np.rec.fromarrays([BOOK.points.real, BOOK.points.imag], names="real,imag")
        file.create_dataset("best", data=values, compression="gzip")
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "CB")
        file["snr"] = np.ones((7, 1))
        file.create_group("#refs#")

    write_v73(mat, fill)
    assert Codebook.load(mat) == BOOK
    with pytest.raises(ValueError, match="'linked' is not a full numeric array"):
        Codebook.load(mat, variable="linked")


def test_an_ambiguous_file_lists_its_candidates(mat):
    scipy.io.savemat(mat, {"awgn": matlab_array(BOOK), "fading": matlab_array(OTHER), "snr": 3})
    with pytest.raises(ValueError, match=r"book.mat.*'awgn' \(4, 8, 6\), 'fading' \(4, 4, 6\)\..*variable="):
        Codebook.load(mat)
    assert Codebook.load(mat, variable="fading") == OTHER
    with pytest.raises(ValueError, match="Did you mean 'awgn'"):
        Codebook.load(mat, variable="AWGN")


@pytest.mark.parametrize(
    "variables, message",
    [
        ({"snr": 3}, "found no codebook among 'snr'"),
        ({"CB": np.ones((4, 3, 6)), "noise": matlab_array(BOOK)}, r"'CB' has shape \(4, 3, 6\).*'noise'"),
        ({"CB": np.ones((4, 24))}, "pattern of zeros"),
        ({"CB": {"a": 1}}, "not a full numeric array"),
        ({"CB": np.full((4, 4, 6), np.inf)}, "finite"),
        ({"CB": matlab_array(BOOK), "nbpc_codebook_version": 2}, "version 2"),
    ],
)
def test_unusable_variables_are_explained(mat, variables, message):
    scipy.io.savemat(mat, variables)
    with pytest.raises(ValueError, match=message):
        Codebook.load(mat)


@pytest.mark.parametrize("axes", [(2, 1, 0), (0, 2, 1)])
def test_swapped_axes_draw_a_warning(tmp_path, axes):
    np.save(tmp_path / "a.npy", OTHER.points.transpose(axes))
    with pytest.warns(UserWarning, match="swapped axes"):
        Codebook.load(tmp_path / "a.npy")


def test_pickles_are_not_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", points=np.array([Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(ValueError, match="pickled"):
            Codebook.load(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_size_limits_hold_before_anything_expands(tmp_path, mat):
    def refused(path, what):
        with pytest.raises(ValueError, match=f"{what} is larger than the limit of 256 MiB"):
            Codebook.load(path)

    with open(mat, "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    refused(mat, "the file")
    write_v73(mat, lambda file: file.create_dataset("CB", (4096, 4096, 4096), "f8", chunks=True))
    refused(mat, "expanded content")
    packed = zlib.compress(struct.pack("<II", 14, 1 << 30) + bytes(1000))
    mat.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)
    refused(mat, "expanded content")
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("points.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c16", "fortran_order": False, "shape": (2**40,)}
        )
    refused(tmp_path / "a.npz", "expanded content")


@pytest.mark.parametrize("name, version", FORMS)
def test_files_that_are_cut_short_are_refused(tmp_path, name, version):
    path = tmp_path / name
    BOOK.save(path, mat_version=version)
    data = path.read_bytes()
    for size in (0, 5, 130, len(data) // 2, len(data) - 50):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match=name):
            Codebook.load(path)


def test_a_damaged_type_code_does_not_reach_scipy(mat):
    scipy.io.savemat(mat, {"CB": matlab_array(BOOK)})
    tag = struct.pack("<II", 9, 8 * BOOK.points.size)
    mat.write_bytes(mat.read_bytes().replace(tag, b"\xff\x7f" + tag[2:]))
    with pytest.raises(ValueError, match="unknown type"):
        Codebook.load(mat)


def test_a_failed_save_keeps_the_old_file(tmp_path, mat, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    OTHER.save(mat)
    with pytest.raises(ValueError, match="mat_version"):
        BOOK.save(mat, mat_version="4")
    with pytest.raises(ValueError, match=r"suffix.*'\.npz'"):
        BOOK.save(tmp_path / "book.txt")
    with pytest.raises(FileNotFoundError, match=r"missing/book\.mat"):
        BOOK.save(tmp_path / "missing" / "book.mat")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*book\.mat"):
        BOOK.save(mat)
    assert os.listdir(tmp_path) == ["book.mat"]
    assert Codebook.load(mat) == OTHER


def test_saving_keeps_links_and_permissions(tmp_path, mat):
    OTHER.save(mat)
    mat.chmod(0o640)
    (tmp_path / "link.mat").symlink_to(mat)
    BOOK.save(tmp_path / "link.mat")
    assert Codebook.load(mat) == BOOK
    assert mat.stat().st_mode & 0o777 == 0o640
