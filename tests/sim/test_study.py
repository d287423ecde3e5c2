import concurrent.futures
import contextlib
import multiprocessing
import pickle

import numpy as np
import pytest
from sim.standin import StandIn, counts

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.sim.studies import options
from nbpc_sionna.sim.studies.description import legends
from nbpc_sionna.sim.studies.sweep import parse_sweep
from nbpc_sionna.spec.detectors import DETECTORS

TEXT = """
ebno = "2:3:0.5"
max-frames = 1e6
target_ber = 1e-4
crc = "none"

[grid]
q = [4, 16]

[[curves]]
label = "Müller"
receiver = "nsd"

[[curves]]
q = 2
ebno = [1, 0.5]
target_bler = 0.01
"""


def labels(study):
    return legends([plan.description for plan in study._plans], [""] * len(study))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_crosses_its_curves_with_its_grid(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(TEXT, encoding=encoding, newline="\r\n")
    study = sim.Study.load(tmp_path / "s.toml")
    assert labels(study) == ["Müller, q=4", "Müller, q=16", "q=2, soft"]
    assert [plan.sweep.points for plan in study._plans] == [(2, 2.5, 3), (2, 2.5, 3), (0.5, 1)]
    assert [plan.target for plan in study._plans] == [("ber", 1e-4), ("ber", 1e-4), ("bler", 0.01)]
    assert {(plan.stop.max_frames, plan.description["crc"]) for plan in study._plans} == {(10**6, None)}


def test_settings_given_on_loading_replace_every_curves_own(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT, encoding="utf-8")
    study = sim.Study.load(tmp_path / "s.toml", ebno=7, target_ber=0.1)
    assert {(plan.sweep.points, plan.target) for plan in study._plans} == {((7,), ("ber", 0.1))}


def test_a_codebook_file_is_found_beside_the_study(tmp_path):
    nb.Codebook.design(6, 4, 8).save(tmp_path / "book.npy")
    (tmp_path / "s.toml").write_text('ebno = 1\n[grid]\ncodebook = ["huawei", "book.npy"]')
    assert labels(sim.Study.load(tmp_path / "s.toml")) == ["huawei", "book.npy"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ebno = 1\nreciever = 'nsd'", "unknown key 'reciever' in the study. Did you mean 'receiver'"),
        ("ebno = 1\n[grid]\nlistsize = [1]", "in grid. Did you mean 'list_size'"),
        ("[[curve]]\nebno = 1", "Did you mean 'curves'"),
        ("[curves]\nebno = 1", r"written \[\[curves\]\]"),
        ("ebno = 1\n[grid]\nq = 4", "list of values"),
        ("ebno = 1\n[grid]\nq = [4, 5]", r"curve 2 \(q=5\): q must be a power of two"),
        ("ebno = 1\nreceiver = 'sotf'", "Did you mean 'soft'"),
        ("ebno = 1\nscheme = 'nbpolar'", "Did you mean 'nb-polar'"),
        ("ebno = 1\ncodebook = 3", "codebook must be"),
        ("ebno = 1\nmax_frames = 0", "max_frames must be between"),
        ("ebno = 1\nmax_frames = 'none'\nmax_errors = 'none'", "never end"),
        ("ebno = '1::1'", "needs target_ber"),
        ("ebno = 1\nversion = 2", "version 2.*Upgrade"),
        ("q = 4", "ebno is missing"),
        ("ebno = 2:4", "not valid TOML.*line 1"),
        ("ebno = 1\nreceiver = nsd", "line 2.*Write receiver = 'nsd'"),
        ("ebno = 1\nsearch = 'maybe'", "search must be true or false"),
        (f"ebno = 1\n[grid]\nk = {list(range(1, 99))}\nseed = {list(range(99))}", "number of curves"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="cp1252")
    with pytest.raises(ValueError, match=f"s.toml: .*{message}"):
        sim.Study.load(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("value", "points"),
    [
        ("2.5, 2", (2, 2.5)),
        ("0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("-1:1", (-1, 0, 1)),
        ("2:3.2:0.5", (2, 2.5, 3)),
        (np.arange(0, 0.35, 0.1, dtype=np.float32), (0, 0.1, 0.2, 0.3)),
        ({"start": 1, "stop": 2, "step": 1}, (1, 2)),
    ],
)
def test_ways_to_write_points(value, points):
    assert parse_sweep(value).points == points


@pytest.mark.parametrize(
    "value", ["", "a", "4:2:1", "2,5 3,5", "1:2:0", "nan", "1e9", [], "0:99:0.001", {"strat": 1}]
)
def test_bad_points(value):
    with pytest.raises(ValueError, match="ebno"):
        parse_sweep(value)


def test_options_resolve_as_the_objects_would():
    flat = options.with_defaults({"channel": "rayleigh", "antennas": 2, "receiver": "isd", "list_size": 4})
    assert options.channel_of(flat) == nb.ChannelOptions("rayleigh", antennas=2)
    assert options.receiver_of(flat) == nb.ReceiverOptions.preset("isd", fading=True).replace(list_size=4)
    assert (
        options.receiver_of(options.with_defaults(flat | {"lazy_threshold": "none"})).lazy_threshold is None
    )
    assert options.code_of(flat).design_channel == "rayleigh"
    assert options.code_of(flat | {"design_channel": "awgn"}).design_channel == "awgn"


def test_no_two_options_share_a_name():
    from nbpc_sionna.sim.studies.plan import KEYS, SETTINGS

    assert len(set(KEYS)) == len(SETTINGS) + sum(map(len, options.GROUPS.values())) + 3


def test_option_objects_are_described_by_preset_and_difference():
    receivers = [nb.ReceiverOptions.preset("nsd").replace(list_size=2), nb.ReceiverOptions()]
    assert labels(sim.Study(ebno=1, grid={"receiver": receivers})) == ["nsd, list_size=2", "soft"]


def test_a_ready_link_takes_no_link_options():
    with pytest.raises(ValueError, match=r"ready link .* 'q'"):
        sim.Study(link=StandIn(), ebno=1, q=4)
    with pytest.raises(TypeError, match="link must be"):
        sim.Study(link="soft", ebno=1)


@pytest.mark.parametrize(
    ("value", "points", "said"),
    [
        ("0:2:10", (0, 2, 4, 6, 8, 10), 'read as MATLAB.*"0:10:2"'),
        ("[2:0.5:3]", (2, 2.5, 3), "read as MATLAB"),
        ("-6:2:-2", (-6, -4, -2), "read as MATLAB"),
        ("4:-2:0", (0, 2, 4), "read as MATLAB"),
        ("-10:2:10", (-10, 0), 'write "-10:10:2"'),
        ("-2:2:1", (-2, -1, 0, 1, 2), None),
        ("3:3:0.5", (3,), None),
        ("2 3 4", (2, 3, 4), None),
        ("[2 3 4]", (2, 3, 4), None),
        (["2", 3], (2, 3), None),
    ],
)
@pytest.mark.filterwarnings("error")
def test_points_as_matlab_users_write_them(value, points, said):
    with pytest.warns(match=said) if said else contextlib.nullcontext():
        assert parse_sweep(value).points == points


PLAIN = 'ebno = 2\nmax_frames = 1e6\nsearch = true\ntarget_ber = 0.1\ncrc = "CRC6"\nlabel = "Müller’s True"\n'


@pytest.mark.parametrize(
    ("text", "encoding", "said"),
    [
        (PLAIN, "cp1252", "line 6 is not UTF-8"),
        (f"The study:\n```toml\n{PLAIN}```\nThanks!", "utf-8", None),
        (PLAIN.replace("1e6", '"1e6"').replace("true", '"true"').replace("0.1", "'0.1'"), "utf-8", None),
        (PLAIN.replace("true", "True").replace("CRC6", "crc6") + "max_seconds = None", "utf-8", None),
        (PLAIN.replace('= "', "= “").replace('"', "”"), "utf-8", "curly quotes"),
    ],
    ids=["code page", "fence", "quoted", "python", "curly"],
)
@pytest.mark.filterwarnings("error")
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, text, encoding, said):
    (tmp_path / "s.toml").write_text(text, encoding=encoding)
    with pytest.warns(match=said) if said else contextlib.nullcontext():
        (plan,) = sim.Study.load(tmp_path / "s.toml")._plans
    assert (plan.stop.max_frames, plan.search_resolution_db, plan.target.rate) == (10**6, 0.25, 0.1)
    assert (plan.label, plan.description["crc"]) == ("Müller’s True", "CRC6")


def test_values_are_stored_in_one_spelling_and_found_in_any():
    typed = {"channel": "Rayleigh", "codebook": "Design:6,4,4", "scheme": "LDPC", "detector": "EP"}
    stored = sim.Study(ebno=1, **typed)._plans[0].description
    lower = {name: value.lower() for name, value in typed.items()}
    assert stored | lower == stored
    assert len(sim.Results([sim.Curve("t", "old", typed, ())]).select(**lower)) == 1


def test_curves_are_selected_by_their_users():
    results = sim.run(sim.Study(ebno=9, max_frames=2, grid={"codebook": ["huawei", "qpsk"]}))
    assert [curve.options["codebook"] for curve in results.select(users=1)] == ["qpsk"]


def test_a_study_reaches_a_spawned_process():
    study = sim.Study(link=StandIn(), ebno=1, max_frames=300)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert counts(pool.submit(sim.run, study).result()) == counts(sim.run(study))
    study = sim.Study(ebno=1, grid={"scheme": ["nb-polar", "ldpc"]})
    assert labels(pickle.loads(pickle.dumps(study))) == labels(study)


def test_help_comes_from_the_declarations():
    assert options.OPTIONS["detector"].help.endswith(f"{', '.join(DETECTORS)} (in soft: auto)")
    assert options.OPTIONS["antennas"].help.endswith("(default: 1)")
    assert "list_size: paths of the list decoder" in nb.ReceiverOptions.__doc__
