"""Tables of results, and the studies that repeat them."""

import dataclasses
import io
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest
from sim import standin

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.cli import main
from nbpc_sionna.sim.results import users, writing
from nbpc_sionna.sim.results.tally import tally
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.schemes import SCHEMES

OLD_FILE = Path(__file__).parents[1] / "release/data/study.csv"
LABEL = '=Müller, "150%" <b>\\'


@pytest.fixture
def results(monkeypatch, tmp_path):
    monkeypatch.setitem(SCHEMES, "nb-polar", standin.scheme)
    monkeypatch.chdir(tmp_path)
    curves = [{}, {"list_size": 32, "label": LABEL}, {"receiver": "nsd"}]
    return sim.run(sim.Study(ebno=[1, 2, 3, 9], max_errors=30, max_frames=4000, curves=curves), "r.csv")


@pytest.fixture
def show(capsys):
    def printed(*words):
        assert main(["show", *map(str, words)]) == 0
        return capsys.readouterr().out

    return printed


def test_csv_arrays_and_dataframe_hold_the_points(results, show):
    table = pandas.read_csv(io.StringIO(show("r.csv", "--csv")))
    points = [point for curve in results for point in curve.points]
    for name in ("ebno_db", "frames", "bit_errors", "ber", "bler", "fer"):
        np.testing.assert_allclose(table[name], [getattr(point, name) for point in points], rtol=1e-11)
    np.testing.assert_allclose(table[["ber_low", "ber_high"]], [each.interval("ber") for each in points])
    assert table.list_size[::4].tolist() == [8, 32, 8] and table.receiver[8] == "nsd" and "k" not in table
    frame = sim.read("r.csv").to_dataframe()
    assert frame.label[4] == LABEL and table.label[4] == "'=Müller; '150\\%' <b>\\\\"
    pandas.testing.assert_frame_equal(*(each.drop(columns="label") for each in (table, frame)), False)


def test_no_cell_needs_quotes_or_acts_in_tex():
    labels = ["a,b", 'a"b', "a\nb", "#1 {", "x}", r"$\alpha$ 5\%", "@sum", "-3 dB"]
    lines = writing.as_csv({"label": np.array(labels), "x": np.full(8, np.nan)}).splitlines()
    cells = ["a;b", "a'b", "a b", r"\#1 \{", r"x\}", r"$\alpha$ 5\%", "'@sum", "'-3 dB"]
    assert lines == ["label,x", *(f"{cell},NaN" for cell in cells)]


def test_targets_and_more_metrics(results):
    table = results.to_arrays(target_ber=1e-2, target_bler=1e-12)
    assert table["metric"].tolist() == ["ber", "bler"] * 3 and np.isnan(table["ebno_db"][1::2]).all()
    found = [table[f"ebno_db{end}"][4] for end in ("", "_low", "_high")]
    assert found == list(results[2].ebno_at(ber=1e-2))
    table, point = results[0].to_arrays(metrics="undetected,false_alarms"), results[0].points[0]
    assert table["undetected_rate"][0] == point.undetected_errors / point.sent_blocks > 0
    assert np.isnan(table["false_alarm_rate_high"]).all()


def test_a_notebook_shows_labels_as_text(results):
    page = results._repr_html_()
    assert page.count("<tr>") == 13 and "&lt;b&gt;" in page and "<b>" not in page
    assert f"<td>{results[0].points[1].bler:.2e}</td>" in results[0]._repr_html_()


def test_each_users_rates(results, show):
    table, point = results[0].to_arrays(per_user=True), results[0].points[0]
    np.testing.assert_allclose(table["bler"][::4], np.array(point.user_block_errors) / point.frames)
    rows = [json.loads(line) for line in show("r.csv", "--per-user", "--json").splitlines()]
    assert (rows[4]["user"], rows[4]["bit_errors"]) == (1, point.user_bit_errors[1])
    assert len(show("r.csv", "--per-user").splitlines()) == 1 + len(rows)
    with pytest.raises(ValueError, match="only ber and bler"):
        results.to_arrays(per_user=True, metrics="fer")


@pytest.mark.parametrize("activity", [1, 0.3])
def test_a_users_interval_covers_its_rate(activity):
    random, rates, covered = np.random.default_rng(0), np.array([0.2, 0.02, 0.05]), []
    for _ in range(60):
        wrong = (random.random((1500, 3)) < rates) * random.integers(1, 20, (1500, 3))
        point = tally(0.0, 40, wrong, None, np.ones(1500), random.random((1500, 3)) < activity)
        for curve, rate in zip(users.by_user(sim.Curve("", "", {}, (point,))), rates, strict=True):
            (low, high), (least, most) = (curve.points[0].interval(name) for name in ("bler", "ber"))
            covered.append([low < rate < high, least < rate / 4 < most, high < 3 * rate + 0.02])
    assert np.mean(covered, axis=0).min() > 0.92


@pytest.mark.filterwarnings("error:curves . .*are the same link")
def test_the_printed_study_gives_the_same_counts(results, show):
    sim.run(sim.Study(ebno="0::1", search=True, target_ber=1e-2, seed=7, batch_size=50), "r.csv")
    sim.run(sim.Study(ebno=[2, 5], max_errors=None, max_frames=7001, seed=8), "r.csv")
    Path("again.toml").write_text(text := show("r.csv", "--study"), "ascii")
    stored, again = sim.read("r.csv"), sim.run("again.toml")
    assert standin.counts(again) == standin.counts(stored) and text.count("[[curves]]") == 5
    assert [(each.task, each.label) for each in again] == [(each.task, each.label) for each in stored]
    assert f"ran with nbpc_sionna {nb.__version__}, python 3." in text and f"numpy {np.__version__}" in text
    with pytest.raises(ValueError, match=f"the study says {stored[0].task}"):
        sim.run(sim.Study.load("again.toml", q=4))


def test_a_native_curve_repeats_on_its_own_axis(tmp_path):
    link = {"k": 8, "n": 32, "q": 4, "crc": "CRC6", "design_trials": 100, "channel": "rayleigh"}
    first = sim.run(sim.Study(**link, total_snr=[1.1, 4.7], max_errors=20, max_frames=600, seed=3))
    (tmp_path / "again.toml").write_text(first.to_study())
    again = sim.run(tmp_path / "again.toml")
    assert standin.counts(again) == standin.counts(first) and first[0].points[1].bit_errors
    assert (again[0].task, again[0].axis) == (first[0].task, "total_snr")


def test_old_rows_stay_without_versions(tmp_path):
    shutil.copy(OLD_FILE, tmp_path / "old.csv")
    merged = sim.merge(tmp_path / "old.csv", output=tmp_path / "all.csv")
    assert merged.to_study() == sim.read(tmp_path / "all.csv").to_study() == sim.read(OLD_FILE).to_study()
    assert "192 frames ran with versions that were not recorded" in merged.to_study()


def test_real_links_keep_their_identity(tmp_path):
    small, book = {"k": 8, "n": 32, "crc": "CRC6"}, nb.Codebook.named("huawei")
    codes = [
        nb.PolarCode(**small, q=4, trials=100, design_ebno_db=-3),
        nb.PolarCode(**small, q=4, trials=100, info_positions=range(7)),
    ]
    curves = [{"link": nb.Link(code, book, "rayleigh", "isd")} for code in codes]
    curves += [
        small | each for each in ({"scheme": "uncoded"}, {"code": "ldpc"}, {"user_powers_db": [0, 1] * 3})
    ]
    # Descriptions are stored as a campaign stores them, with no frame simulated.
    rows = sim.read(OLD_FILE)[0].rows[:1]
    for plan in sim.Study(ebno=2, curves=curves)._plans:
        task, options = task_hash(plan.build()), json.loads(json.dumps(plan.description))
        (curve,) = sim.results.curves.gather([dataclasses.replace(rows[0], task=task, options=options)])
        (tmp_path / "again.toml").write_text(curve.to_study())
        (again,) = sim.Study.load(tmp_path / "again.toml")._plans
        assert task_hash(again.build()) == again.task == task
    (tmp_path / "again.toml").write_text(sim.read(OLD_FILE).to_study())
    assert all(
        task_hash(plan.build()) == plan.task for plan in sim.Study.load(tmp_path / "again.toml")._plans
    )


def test_a_link_of_ones_own_is_given_again(tmp_path):
    first = sim.run(sim.Study(link=standin.StandIn(), ebno=[0, 1], label="mine"))
    (tmp_path / "again.toml").write_text(text := first.to_study())
    assert "in every curve" in sim.Results([*first, *first]).to_study() and "in every curve" not in text
    assert "link= or model=" in text and "shift" not in tomllib.loads(text)["curves"][0]
    again = sim.run(sim.Study.load(tmp_path / "again.toml", link=standin.StandIn()))
    assert standin.counts(again) == standin.counts(first)


def test_a_list_of_max_frames_fits_the_points():
    for points in ([1, 2, 3], "1::1"):
        with pytest.raises(ValueError, match="one number for each point"):
            sim.Study(ebno=points, target_ber=1e-3, max_frames=[10, 20])
