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
from release_checks import check_configs, check_errors, check_surface

import nbpc_sionna as nb
from nbpc_sionna import baselines, sim
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.plan import make_plan

DATA = Path(__file__).with_name("data")
FACTS = json.loads((DATA / "facts.json").read_text())


def test_every_public_name_takes_the_same_calls():
    check_surface(FACTS["surface"], pinned.surface())


@pytest.mark.parametrize("command", FACTS["flags"])
def test_every_flag_remains(command):
    assert {"--help"} < set(FACTS["flags"][command]) <= set(pinned.flags(command))


def test_configs_open_and_the_same_arguments_give_them_again():
    check_configs(FACTS["configs"], pinned.described())


@pytest.mark.parametrize("name", [*pinned.TRANSMITTERS, *baselines.SCHEMES])
def test_transmitters_send_the_same_signal(name):
    expected = np.load(DATA / "signals.npz")[name]
    np.testing.assert_allclose(pinned.signal(pinned.transmitter(name)), expected, atol=1e-6)


def test_seeded_links_make_the_same_errors():
    check_errors(np.load(DATA / "errors.npz"), pinned.links())


def test_tasks_keep_their_hashes():
    plans = [make_plan({"ebno": 3, **pinned.SMALL, **curve}) for curve in pinned.CURVES]
    corrected = {pinned.CURVES.index({"scheme": "uncoded"}): "-unchecked"}
    expected = [task + corrected.get(index, "") for index, task in enumerate(FACTS["tasks"])]
    assert [task_hash(plan.build()) for plan in plans] == expected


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
