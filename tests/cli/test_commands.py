import io
import json
import subprocess
import sys

import pytest
from sim import standin

from nbpc_sionna import sim
from nbpc_sionna.cli import main
from nbpc_sionna.native import library
from nbpc_sionna.sim.studies.schemes import SCHEMES

STUDY = 'ebno = "0::1"\ntarget_ber = 2e-3\nmax_frames = 3000\n[grid]\nreceiver = ["nsd", "soft"]\n'


@pytest.fixture
def nbpc(capsys, monkeypatch, tmp_path):
    checked = SCHEMES["nb-polar"]
    monkeypatch.setitem(SCHEMES, "nb-polar", lambda options: checked(options) and standin.scheme(options))
    monkeypatch.setenv("TF_CPP_MIN_LOG_LEVEL", "3")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(STUDY)

    def call(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        assert not (out if status else err)
        return (err if status else out).splitlines()

    return call


def test_json_has_one_object_per_point(nbpc):
    lines = nbpc("simulate --ebno -1:1:1 --max-frames 1e2 --json --ebno-includes-crc --target-ber 1e-9")
    points = [json.loads(line) for line in lines]
    assert [(point["ebno_db"], point["frames"]) for point in points] == [(-1, 100), (0, 100), (1, 100)]
    for point in points:
        assert point["ber"] == point["bit_errors"] / (100 * standin.USERS * standin.BITS)
        assert point["bler"] == point["block_errors"] / (100 * standin.USERS)
        assert 0 < point["frame_errors"] <= 100 and point["seconds"] > 0 and point["ebno_includes_crc"]
    assert points[0]["mean_iterations"] == 5


def test_the_table_names_the_convention_and_bounds_a_clean_point(nbpc, tmp_path):
    title, _, noisy, clean = nbpc("simulate --ebno 1,20 --max-frames 1000 --receiver isd --plot f.svg")
    assert title == "isd: Eb/N0 in dB per payload bit"
    assert "<" not in noisy and clean.split()[:4] == ["20", "1,000", "0", "<3.7e-03"]
    assert (tmp_path / "f.svg").exists()


def test_flags_reach_the_options(nbpc):
    flags = "--crc none --k 8 --n 16 --q 4 --info-positions 3,5,6,7 --no-one-path-first --damping 0.5"
    nbpc(f"simulate --ebno 1 --max-frames 1 {flags} --interleaver none --label 12 -o r.csv")
    options = sim.read("r.csv")["12"].options
    expected = {"crc": None, "info_positions": [3, 5, 6, 7], "one_path_first": False, "interleaver": "none"}
    assert options | expected | {"damping": 0.5} == options


def test_run_show_merge_and_plot(nbpc, tmp_path):
    assert nbpc("run s.toml --check") == ["nsd", "soft"] and not (tmp_path / "s.csv").exists()
    printed = nbpc("run s.toml")
    assert printed[-1].startswith("soft: BER 0.002 at 1.")
    assert nbpc("show s.csv --target-ber 2e-3") == printed[-2:]
    assert [line[:60] for line in nbpc("show s.csv")] == [line[:60] for line in printed[:-3]]
    nbpc("run s.toml --seed 1 --ebno 0 --max-frames 10 -o other.csv")
    frames = sum(point.frames for curve in sim.read("s.csv") for point in curve.points) + 20
    assert nbpc("merge s.csv other.csv s.csv -o all.csv") == [f"all.csv holds {frames:,} frames in 2 curves"]
    assert {json.loads(line)["label"] for line in nbpc("show all.csv --json --where receiver=nsd")} == {"nsd"}
    assert nbpc("plot all.csv --where q=16") == ["all.png"] and (tmp_path / "all.png").exists()


def test_a_label_prints_on_any_terminal(nbpc, monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", screen)
    nbpc("simulate --ebno 1 --max-frames 1 --label Müller\x1b[2J")
    assert screen.buffer.getvalue().startswith(rb"M\xfcller?[2J: ")


def test_labels_leave_out_what_the_selected_curves_share(nbpc, tmp_path):
    (tmp_path / "s.toml").write_text(
        STUDY + 'q = [4, 16]\n[[curves]]\n[[curves]]\nlabel = "Long"\nlist_size = 128'
    )
    nbpc("run s.toml --ebno 0")
    labels = [json.loads(line)["label"] for line in nbpc("show s.csv --json --where q=4")]
    assert labels == ["nsd", "soft", "Long, nsd, q=4", "Long, soft, q=4"]


def test_search_prints_the_crossing_last(nbpc):
    last = json.loads(nbpc("simulate --ebno 0::1 --search --target-ber 0.01 --json")[-1])
    low, high = last["crossing_interval"]
    assert low < last["crossing_ebno_db"] < high and standin.StandIn().ber(
        low
    ) > 0.01 > standin.StandIn().ber(high)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --q 5", "q must be a power of two"),
        ("simulate --k many", "k must be an integer"),
        ("simulate --k 300", "k must be between"),
        ("simulate --crc CRC17", "crc must be one of"),
        ("simulate --reciever nsd", "Did you mean '--receiver'"),
        ("simulate --ebno 2;3", "ebno must be"),
        ("simulate --max-frames -1", "max_frames must be between"),
        ("simulate --codebook missing.mat", "missing.mat"),
        ("simulate --plot f.txt", "must end in"),
        ("simulate -o s.toml", "not a result file"),
        ("simulate -o .", "cannot write to"),
        ("run missing.toml", "missing.toml: No such file"),
        ("plot missing.csv", "missing.csv: No such file"),
    ],
)
def test_errors_take_one_line(nbpc, line, message):
    (error,) = nbpc(line, status=2)
    assert error.startswith("nbpc: error: ") and message in error


def test_help_and_plot_import_nothing_heavy(nbpc):
    nbpc("run s.toml")
    program = """
import contextlib, sys
from nbpc_sionna.cli import main
from nbpc_sionna.native import library
with contextlib.suppress(SystemExit):
    main(["--help"])
assert not {"tensorflow", "matplotlib", "dask", "scipy", "galois"} & set(sys.modules)
assert main(["plot", "s.csv", "--metrics", "bler", "--overlay", "bound"]) == 0
assert main(["show", "s.csv", "--csv"]) == main(["show", "s.csv", "--study"]) == 0
assert not {"tensorflow", "dask", "galois"} & set(sys.modules)
assert main(["run", "s.toml", "--check"]) == 0 and "tensorflow" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "simulate" in done.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('codebook = "design:256,24,4"\nreceiver = "nsd"', "would enumerate"),
        ('codebook = "design:256,24,4"\nscheme = "polar-separate"', "would enumerate"),
        ("user_powers_db = [0, 3]", "2 values, but the codebook 6 users"),
        (
            'channel = "tdl-a"\nestimation = "ls"\nsubcarriers = 50\nscheme = "uncoded"',
            "multiple of the 6 users",
        ),
        ('backend = "native"', "not available: not built"),
    ],
)
def test_the_check_refuses_what_cannot_run(nbpc, tmp_path, monkeypatch, text, message):
    if "native" in text:
        monkeypatch.setattr(library, "failure", lambda: "not built")
    (tmp_path / "s.toml").write_text(f"ebno = 1\n{text}")
    assert message in nbpc("run s.toml --check", status=2)[0]


def test_the_check_names_curves_that_are_one_link(nbpc, tmp_path, capsys):
    (tmp_path / "s.toml").write_text(
        'ebno = 1\ncurves = [{label = "A"}, {q = 4}, {label = "B", list_size = 8}]'
    )
    assert main(["run", "s.toml", "--check"]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "curves 1 (A) and 3 (B) are the same link, so they pool their counts" in warning
