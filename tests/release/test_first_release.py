"""What commit 96feb80 offered and stored still works, opens, resumes and agrees."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import pinned
import pytest

import nbpc_sionna as nb
from nbpc_sionna import baselines, sim
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.plan import make_plan

DATA = Path(__file__).with_name("data")
FACTS = json.loads((DATA / "facts.json").read_text())


def test_every_public_name_takes_the_same_calls():
    surface = pinned.surface()
    for path, old in FACTS["surface"].items():
        new = surface[path]
        by_position = [[each for each in side if each[1] == "POSITIONAL_OR_KEYWORD"] for side in (old, new)]
        assert by_position[1][: len(by_position[0])] == by_position[0], path
        assert all(each in new for each in old), path
        assert all(default or "VAR" in kind for _, kind, default in new[len(old) :] if old), path


@pytest.mark.parametrize("command", FACTS["flags"])
def test_every_flag_remains(command):
    assert {"--help"} < set(FACTS["flags"][command]) <= set(pinned.flags(command))


def without_names(config):
    if not isinstance(config, dict):
        return config
    skipped = ("name", "module", "build_config", "shared_object_id")
    return {key: without_names(value) for key, value in config.items() if key not in skipped}


def test_configs_open_and_the_same_arguments_give_them_again():
    for made, (kind, config) in zip(pinned.described(), FACTS["configs"], strict=True):
        assert type(made).__name__ == kind
        opened = type(made).from_config(config)
        for each in (opened, made):
            stored = without_names(json.loads(json.dumps(each.get_config())))
            assert rounded(stored) == rounded(without_names(config)), kind


def rounded(config):
    """The last digits of a designed codebook differ between machines."""
    return json.loads(json.dumps(config), parse_float=lambda text: round(float(text), 9) + 0.0)


@pytest.mark.parametrize("name", [*pinned.TRANSMITTERS, *baselines.SCHEMES])
def test_transmitters_send_the_same_signal(name):
    expected = np.load(DATA / "signals.npz")[name]
    np.testing.assert_allclose(pinned.signal(pinned.transmitter(name)), expected, atol=1e-6)


def test_seeded_links_make_the_same_errors():
    for name, case in pinned.links().items():
        expected = np.load(DATA / "errors.npz")[name]
        assert 10 < np.count_nonzero(expected) < 120, name
        # Instruction sets round differently, which can turn a frame that hangs in the balance.
        assert np.count_nonzero(pinned.wrong_bits(*case) != expected) <= 3, name


def test_tasks_keep_their_hashes():
    plans = [make_plan({"ebno": 3, **pinned.SMALL, **curve}) for curve in pinned.CURVES]
    assert [task_hash(plan.build()) for plan in plans] == FACTS["tasks"]


def test_a_result_file_resumes_with_the_frames_that_follow(tmp_path):
    stored = sim.read(DATA / "study.csv")
    assert [curve.label for curve in stored] == ["polar", "LDPC, fading"]
    lines = (DATA / "study.csv").read_text().splitlines(keepends=True)
    (tmp_path / "part.csv").write_text("".join(lines[:2] + lines[4:6]))  # a part of a point, and a whole one
    study = sim.Study.load(DATA / "study.toml", stream="sionna")
    for old, new in zip(stored, sim.run(study, tmp_path / "part.csv"), strict=True):
        assert (new.task, new.points[0].user_bit_errors) == (old.task, old.points[0].user_bit_errors)
        assert new.points[1].frames == old.points[1].frames == 96
        assert abs(new.points[1].bit_errors - old.points[1].bit_errors) <= 0.05 * old.points[1].bit_errors

    shutil.copy(DATA / "study.csv", tmp_path / "more.csv")
    study = sim.Study.load(DATA / "study.toml", max_frames=128, ebno=2)
    assert [curve.points[0].frames for curve in sim.run(study, tmp_path / "more.csv")] == [128, 128]
    assert (tmp_path / "more.csv").read_text().startswith("".join(lines))


@pytest.mark.parametrize("path", sorted(DATA.glob("book*")), ids=lambda path: path.name)
def test_codebook_files_open(path):
    np.testing.assert_allclose(nb.Codebook.load(path).points, nb.Codebook.design(6, 4, 4).points, atol=1e-12)


def test_pickled_descriptions_open_and_run():
    program = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"  # with nothing imported before
    subprocess.run([sys.executable, "-c", program, DATA / "descriptions.pickle"], check=True)
    old = pickle.loads((DATA / "descriptions.pickle").read_bytes())
    new = [
        nb.PolarCode(10, 32, 4, "CRC6"),
        nb.Codebook.named("huawei"),
        "bit",
        nb.ReceiverOptions.preset("nsd"),
        nb.ChannelOptions("rayleigh", antennas=2),
    ]
    names = ("code", "codebook", "interleaver", "receiver", "channel")
    first, second = (
        sim.run(sim.Study(**dict(zip(names, parts, strict=True)), ebno=0, max_frames=20))[0]
        for parts in (old, new)
    )
    assert (first.task, first.points[0].user_bit_errors) == (second.task, second.points[0].user_bit_errors)


def test_a_stored_receiver_decodes():
    bits = np.random.default_rng(0).integers(0, 2, (4, 6, 24))
    y = np.sum(pinned.model()[1](bits), axis=1, keepdims=True)
    np.testing.assert_array_equal(keras.saving.load_model(DATA / "receiver.keras")(y), bits)
