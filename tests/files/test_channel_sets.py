"""The axes and the files of a ChannelSet."""

import json
import pickle
import warnings

import h5py
import numpy as np
import pytest
import scipy.io

import nbpc_sionna as nb
from nbpc_sionna.files import mat73
from nbpc_sionna.spec import set_files

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
# Example, antenna, path: one user each, and a delay for each path.
GAINS = (RNG.normal(size=(5, 2, 3, 2)) @ [1, 1j]).astype(np.complex64)
DELAYS = RNG.uniform(0, 1e-6, (5, 3)).astype(np.float32)
A, TAU = GAINS[:, None, :, None, None, :, None], DELAYS[:, None, None]
COEFF, DELAY = GAINS.transpose(1, 2, 0)[:, None], DELAYS.T
PATHS, RESPONSES = nb.ChannelSet(A, TAU), nb.ChannelSet(h=A.swapaxes(5, 6))


def test_sionnas_axes_come_back():
    assert np.array_equal(PATHS.gains[:, 0, :, :, 0], GAINS)
    assert np.array_equal(PATHS.a, A) and np.array_equal(PATHS.tau, TAU) and PATHS.h is None
    assert np.array_equal(RESPONSES.h[:, 0, :, 0, 0, 0], GAINS) and RESPONSES.a is RESPONSES.tau is None
    assert len(PATHS) == 5 and PATHS != RESPONSES


@pytest.mark.parametrize(
    ("a", "tau", "axes"),
    [
        (A.astype(complex), TAU.astype(float), None),
        (A, np.broadcast_to(DELAYS[:, None, None, None, None], A.shape[:-1]), None),
        (A[..., 0], TAU, None),  # as MATLAB saves it
        (np.repeat(A, 4, -1), TAU, None),
        (A[:, 0], TAU[:, 0], None),  # Sionna RT, with five receivers
        ([A[:, 0].real, A[:, 0].imag], TAU[:, 0], None),
        (COEFF, DELAY, None),
        (COEFF, np.broadcast_to(DELAY, COEFF.shape), "QuaDRiGa"),
        (COEFF.swapaxes(0, 1), DELAY, "user_antenna, antenna, path, example"),
        (GAINS, DELAYS, "example antenna path"),
    ],
)
def test_every_order_of_axes_gives_the_same_set(a, tau, axes):
    channels = nb.ChannelSet(a, tau, axes=axes)
    assert channels == PATHS and hash(channels) == hash(PATHS)


def test_ray_traced_transmitters_are_users_and_unused_paths_have_no_delay():
    a, tau = GAINS.swapaxes(0, 1)[None, :, :, None, :, None].copy(), DELAYS[None].copy()
    a[0, :, 2, 0, 1], tau[0, 2, 1] = 0, -1
    channels = nb.ChannelSet(a, tau)
    assert channels.gains.shape == (1, 5, 2, 3, 1)
    assert np.array_equal(channels.tau[0], np.maximum(tau, 0))


def test_an_uncertain_reading_is_told():
    with pytest.warns(UserWarning, match="'antenna user_antenna subcarrier example'"):
        assert nb.ChannelSet(h=COEFF) == RESPONSES
    with pytest.warns(UserWarning, match="'example subcarrier'"):
        assert nb.ChannelSet(h=GAINS[:, 0]).gains.shape == (5, 1, 1, 1, 3)


def test_a_set_keeps_its_own_copy():
    a = A.copy()
    channels = nb.ChannelSet(a, TAU)
    a[0] = 0
    assert np.array_equal(channels.a, A)
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(channels)).gains[0] = 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"a": A}, "either the paths a and tau, or"),
        ({"a": A, "tau": TAU, "h": A}, "either the paths a and tau, or"),
        ({"h": "site.npz"}, "h must be an array of numbers"),
        ({"a": A[:0], "tau": TAU[:0]}, "empty"),
        ({"a": A * np.nan, "tau": TAU}, "finite"),
        ({"a": A.astype(complex) * 1e300, "tau": TAU}, "finite"),
        ({"a": A * 0, "tau": TAU}, "all gains are zero"),
        ({"a": A, "tau": TAU * 1e9}, "in seconds"),
        ({"a": A, "tau": TAU * 1j}, "must be real"),
        ({"a": A, "tau": TAU[:4]}, r"delays of shape \[4, 1, 1, 3\] do not fit"),
        ({"a": COEFF.swapaxes(0, 1), "tau": DELAY}, "a user has 2 antennas"),
        ({"h": np.ones((2, 1, 3, 1, 1, 4), complex)}, "2 receivers of 3 users"),
        ({"h": np.ones((2, 1, 1, 6, 1, 1, 4))}, "real and imaginary"),
        ({"h": np.ones((3, 2, 6, 14, 48))}, "Name the axes"),
        ({"h": GAINS, "axes": "example antena subcarrier"}, "Did you mean 'antenna'"),
        ({"h": GAINS, "axes": "user user subcarrier"}, "'user' twice"),
        ({"h": GAINS, "axes": "example subcarrier"}, "have 3 axes"),
        ({"a": COEFF, "tau": COEFF.real * 1e-7, "axes": "antenna user path time"}, "change over time"),
        ({"h": np.ones((65, 4)), "axes": "antenna subcarrier"}, "the limit is 64"),
        ({"h": np.broadcast_to(1j, (1 << 20, 1 << 20))}, "at most 134,217,728 gains"),
        ({"h": np.broadcast_to(1j, (1 << 21, 2)), "axes": "example subcarrier"}, "limit is 1,048,576"),
    ],
)
def test_bad_channels_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nb.ChannelSet(**arguments)


@pytest.mark.parametrize("suffix", [".npz", ".MAT", ".h5"])
def test_a_saved_set_comes_back(suffix, tmp_path):
    moving = nb.ChannelSet(A * [1, 1j], RNG.uniform(0, 1e-6, A.shape[:-1]), sampling_frequency=15e3)
    for channels in (PATHS, RESPONSES, moving, nb.ChannelSet([1], [0])):
        channels.save(path := tmp_path / f"set{suffix}")
        loaded = nb.ChannelSet.load(path)
        assert loaded == channels and loaded.sampling_frequency == channels.sampling_frequency


def test_options_with_a_set_survive_json():
    options = nb.ChannelOptions(PATHS, estimation="ls")
    config = json.loads(json.dumps(options.get_config()))
    assert config["version"] == 4 and nb.ChannelOptions.from_config(config) == options


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def write_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


WRITERS = {
    "npz": write_npz,
    "v5": lambda path, variables: scipy.io.savemat(path, variables, appendmat=False),
    "v7.3": lambda path, variables: path.write_bytes(mat73.encode(variables)),
    "hdf5": write_hdf5,
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_other_programs_files(write, tmp_path):
    path = tmp_path / "channels"
    a, coeff = A.astype(complex), COEFF.astype(complex)
    for variables in (
        {"a": a, "tau": TAU, "positions": DELAYS},
        {"Coeff": coeff, "Delay": np.broadcast_to(DELAY, COEFF.shape)},
    ):
        write(path, variables)
        assert nb.ChannelSet.load(path) == PATHS
    write(path, {"measured": a.swapaxes(5, 6)})
    assert nb.ChannelSet.load(path) == RESPONSES
    write(path, {"a": a, "tau": TAU, "H": a.swapaxes(5, 6)})
    assert (nb.ChannelSet.load(f"{path}:a"), nb.ChannelSet.load(f"{path}:H")) == (PATHS, RESPONSES)
    with pytest.raises(ValueError, match=r"channels: both .* name one"):
        nb.ChannelSet.load(path)


def test_quadrigas_arrays_of_channels(tmp_path):
    """Each has one snapshot, so MATLAB drops that axis, and they differ in their number of paths."""
    pairs = [(COEFF[:, :, : 2 + at % 2, at], DELAY[: 2 + at % 2, at, None]) for at in range(5)]
    saved = {"ChannelDims": np.array([5, 1, 1, 1])}
    for number, (coeff, delay) in enumerate(pairs, 1):
        saved |= {f"channel_{number:05}_Coeffs": coeff, f"channel_{number:05}_Delays": delay}
        saved |= {f"channel_{number:05}_Name": "Tx_Rx", f"channel_{number:05}_IndividualDelays": False}
    structs = np.array(pairs, [("coeff", object), ("delay", object)])
    gains = A.copy()
    gains[::2, ..., 2, :] = 0
    for variables in (saved, {"c": structs}, {"coeff": structs["coeff"], "delay": structs["delay"]}):
        scipy.io.savemat(tmp_path / "c.mat", variables)
        assert nb.ChannelSet.load(tmp_path / "c.mat") == nb.ChannelSet(gains, TAU)


def test_a_file_may_name_its_axes(tmp_path):
    for kind, text in (("npz", str), ("v5", str), ("hdf5", np.bytes_)):
        WRITERS[kind](tmp_path / "set", {"h": GAINS, "axes": text("example antenna subcarrier")})
        assert nb.ChannelSet.load(tmp_path / "set") == RESPONSES


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": A}, "no delays"),
        ({"x": A, "y": TAU}, r"no variables a and tau.*'x' \(5, 1"),
        ({"a": A, "tau": TAU, "channel_set_version": 2}, "version 2.*Upgrade"),
        ({"a": np.array([None]), "tau": TAU}, "pickled objects"),
    ],
)
def test_bad_files_are_refused(variables, message, tmp_path):
    write_npz(tmp_path / "set.npz", variables)
    with pytest.raises(ValueError, match=f"set.npz: .*{message}"):
        nb.ChannelSet.load(tmp_path / "set.npz")


def test_a_file_that_would_expand_past_the_limit_is_refused(tmp_path):
    with h5py.File(tmp_path / "set.h5", "w") as file:
        file.create_dataset("h", (set_files.MAX_BYTES, 48), np.complex64, chunks=(16, 48))
    with pytest.raises(ValueError, match="larger than the limit of 2048 MiB"):
        nb.ChannelSet.load(tmp_path / "set.h5")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused(kind, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "set"
    WRITERS[kind](path, {"a": A.astype(complex), "tau": TAU, "sampling_frequency": np.ones((1, 1))})
    whole, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for trial in range(200):
        data = whole[: rng.integers(len(whole))] if trial % 5 == 0 else whole.copy()
        if trial % 5:
            data[rng.choice(np.flatnonzero(whole), 3)] = rng.integers(0, 256, 3)
        path.write_bytes(data.tobytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert np.isfinite(nb.ChannelSet.load(path).gains).all()
            except ValueError as error:
                refused += str(error).startswith(str(path))
    assert refused > 60
