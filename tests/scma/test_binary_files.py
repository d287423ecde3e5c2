import itertools
import os
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io

from nbpc_sionna import Codebook
from nbpc_sionna.files.limits import MAX_VARIABLES
from nbpc_sionna.scma.formats import variables as codebook_variables

pytestmark = pytest.mark.filterwarnings("error")

BOOK, OTHER = Codebook.design(6, 4, 8), Codebook.named("huawei")
# Dense, with fewer users than resources, or like a sparse codebook with swapped axes.
UNUSUAL = [
    Codebook(np.arange(1, 49).reshape(2, 4, 6)),
    Codebook(OTHER.points[:3]),
    *(Codebook(OTHER.points.transpose(axes)) for axes in [(2, 1, 0), (0, 2, 1), (1, 2, 0)]),
]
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
@pytest.mark.parametrize("book", [BOOK, Codebook.design(10, 5, 16), Codebook([[[1], [-1]]]), *UNUSUAL])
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


def store_v73(group, name, value):
    """As MATLAB does: a struct is a group, and a cell holds references."""
    if isinstance(value, dict):
        inner = group.create_group(name)
        for field, member in value.items():
            store_v73(inner, field, member)
    elif value.dtype == object:
        refs = group.file.require_group("#refs#")
        members = [store_v73(refs, str(len(refs)), member).ref for member in value]
        group.create_dataset(name, data=np.array([members], h5py.ref_dtype).T)
    else:
        group[name] = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
    return group[name]


def as_source(name, value):
    if isinstance(value, dict):
        return "".join(as_source(f"{name}.{field}", member) for field, member in value.items())
    if value.dtype == object:
        return "".join(as_source(f"{name}{{{n}}}", member) for n, member in enumerate(value, 1))
    if value.ndim == 3:
        return "".join(as_source(f"{name}(:,:,{n + 1})", value[..., n]) for n in range(value.shape[2]))
    return f"{name} = [{';'.join(' '.join(map(str, row)) for row in value.tolist())}];\n"


def stored(path, form, **variables):
    """A file that the package did not write."""
    if form == "v5":
        scipy.io.savemat(path, variables)
    elif form == "v7.3":
        write_v73(path, lambda file: [store_v73(file, *each) for each in variables.items()])
    elif form == "source":
        path.write_text("".join(as_source(*each) for each in variables.items()))
    else:
        with path.open("wb") as file:
            np.savez(file, **variables) if form == "npz" else np.save(file, *variables.values())
    return path


def cell(members):
    array = np.empty(len(members), object)
    for index, member in enumerate(members):
        array[index] = member
    return array


MATLAB = ["v5", "v7.3", "source"]
ORDERS = list(itertools.permutations(range(3)))
# In some codewords a user is silent on one of its resources, as in low-projection codebooks.
THINNED = Codebook(OTHER.points * (np.arange(4)[:, None] != np.cumsum(OTHER.graph.T, axis=1)[:, None]))


@pytest.mark.parametrize("form", [*MATLAB, "npy", "npz"])
@pytest.mark.parametrize("book", [OTHER, BOOK, THINNED, Codebook.design(8, 5, 4)])
def test_a_sparse_codebook_is_found_in_any_order_of_axes(mat, form, book):
    for axes in ORDERS:
        found = Codebook.load(stored(mat, form, mine=2 * book.points.transpose(axes)))
        np.testing.assert_allclose(found.points, book.points)


def test_a_cb_file_may_hold_a_codeword_in_each_row(tmp_path):
    rows = OTHER.points[:, [0, 2, 1, 3]].reshape(24, 4).copy().view(float)
    np.savetxt(tmp_path / "a.cb", rows, header="6 4 4", comments="")
    assert Codebook.load(tmp_path / "a.cb") == OTHER


@pytest.mark.parametrize("scale, book", [(2, UNUSUAL[0]), (2, UNUSUAL[1]), (1, UNUSUAL[2])])
def test_fewer_users_than_resources_stay_so_with_a_warning(mat, scale, book):
    with pytest.warns(UserWarning, match="swapped axes"):
        found = Codebook.load(stored(mat, "npy", points=scale * book.points))
    np.testing.assert_allclose(found.points, book.points)


def test_scattered_zeros_do_not_reorder_a_dense_codebook(mat):
    random = np.random.default_rng(0)
    for _ in range(20):
        points = random.normal(size=(5, 8, 2)) * (random.random((5, 8, 2)) > 0.2)
        assert Codebook.load(stored(mat, "npy", points=points)) == Codebook(points)


def test_axes_that_are_wrong_in_an_unknown_way_are_refused(mat):
    with pytest.raises(ValueError, match="no one order of the axes"):
        Codebook.load(stored(mat, "npy", points=OTHER.points[:4].transpose(0, 2, 1)))


@pytest.mark.parametrize("form", [*MATLAB, "npy", "npz"])
@pytest.mark.parametrize("book", [OTHER, Codebook.design(10, 5, 4), Codebook.design(15, 6, 2)])
def test_users_stacked_in_a_matrix(mat, form, book):
    in_rows = np.vstack([codewords.T for codewords in book.points])
    for matrix in (in_rows, in_rows.T, side_by_side(book).T):
        assert Codebook.load(stored(mat, form, C=matrix)) == book


@pytest.mark.parametrize(
    "matrix",
    [
        OTHER.points[0].T,
        np.vstack(OTHER.points[:3].swapaxes(1, 2)),
        np.vstack(OTHER.points.transpose(2, 0, 1)),
    ],
    ids=["one user", "three users", "by resource"],
)
def test_rows_are_not_split_into_users_by_guessing(mat, matrix):
    with pytest.raises(ValueError, match="has shape"):
        Codebook.load(stored(mat, "v5", CB=matrix))


@pytest.mark.parametrize("form", MATLAB)
def test_fields_and_cells_are_searched(mat, form):
    ours, other, noise = matlab_array(BOOK), matlab_array(OTHER), np.ones((2, 2, 3))
    for variables in (
        {"cfg": {"CB": ours, "spare": other}, "noise": noise},
        {"a": {"b": {"mine": ours}, "snr": np.ones((1, 3))}},
        {"users": cell([codewords.T for codewords in BOOK.points])},
        {"cfg": {"Codebook": cell(BOOK.points)}},
        {"CB": cell([ours])},
        {"mine": ours, "cfg": {"CB": other}},
    ):
        assert Codebook.load(stored(mat, form, **variables)) == BOOK
    assert Codebook.load(mat, variable="cfg.CB") == Codebook.load(mat, variable="cfg") == OTHER
    with pytest.raises(ValueError, match=r"several.*'CB\{1\}' \(4, 8, 6\), 'CB\{2\}'"):
        Codebook.load(stored(mat, form, CB=cell([ours, other])))
    assert Codebook.load(mat, variable="CB{2}") == OTHER


def test_a_struct_for_each_user(mat):
    users = np.array([(codewords.T, "name") for codewords in BOOK.points], [("book", "O"), ("name", "O")])
    assert Codebook.load(stored(mat, "v5", user=users)) == BOOK


def test_endless_structs_and_cells_do_not_spoil_a_workspace(mat):
    def fill(file):
        store_v73(file, "CB", matlab_array(BOOK))
        loop = file.create_group("loop")
        loop["again"] = loop
        file.create_group("big").create_dataset("x", (4096, 4096, 4096), "f8", chunks=True)

    write_v73(mat, fill)
    assert Codebook.load(mat) == BOOK
    stored(mat, "v5", log=cell([1] * (MAX_VARIABLES + 1)), CB=matlab_array(BOOK))
    assert Codebook.load(mat) == BOOK
    with pytest.raises(ValueError, match="'log' is too large to search"):
        Codebook.load(mat, variable="log")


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
        file.truncate(codebook_variables.MAX_BYTES + 1)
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


def test_a_damaged_type_code_is_refused(mat):
    scipy.io.savemat(mat, {"CB": matlab_array(BOOK)})
    tag = struct.pack("<II", 9, 8 * BOOK.points.size)
    mat.write_bytes(mat.read_bytes().replace(tag, b"\xff\x7f" + tag[2:]))
    with pytest.raises(ValueError, match="unknown type"):
        Codebook.load(mat)


def test_overlapping_parts_of_a_number_do_not_reach_hdf5(mat):
    BOOK.save(mat, mat_version="7.3")
    bias = b"\x34\x0b\0\x34\xff\3"  # ends the description of a double; with another, h5py takes 16 bytes
    mat.write_bytes(mat.read_bytes().replace(bias, bias[:4] + b"\x91\3", 1))
    with pytest.raises(ValueError, match="not a full numeric array"):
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
