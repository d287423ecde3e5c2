"""Counts of activity and retransmission, the SNR axes, and result files that lack their columns."""

import csv
import dataclasses
import json
import math
import shutil
import types
from pathlib import Path

import numpy as np
import pytest
from sim.standin import BITS, USERS, StandIn, counts

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.cli import main
from nbpc_sionna.sim.results.store import DamagedRowWarning
from nbpc_sionna.sim.results.tally import tally
from nbpc_sionna.sim.running.batches import Job, batch_seed
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.plan import make_plan

OLD_FILE = Path(__file__).parents[1] / "release" / "data" / "study.csv"
OFFSET = -5.123456789


class GrantFree(StandIn):
    """Half the users send, a tenth of all verdicts on that are wrong, and blocks take 1 to 3 slots."""

    snr_offset_db = OFFSET
    book = types.SimpleNamespace(num_users=USERS)
    channel = types.SimpleNamespace(resource_elements=20)

    def run(self, batch_size, ebno_db, seed=None):
        out = super().run(batch_size, ebno_db, seed)
        random, shape = np.random.default_rng([1, *np.asarray(seed).view(np.uint32)]), out.crc_ok.shape
        sent = random.random(shape) < 0.5
        detected = sent ^ (random.random(shape) < 0.1)
        tries = random.integers(1, 4, shape) * sent
        return types.SimpleNamespace(**out._asdict(), sent=sent, detected=detected, transmissions=tries)

    def get_config(self):
        return super().get_config() | {"activity": 0.5, "transmissions": 3}


def study(frames=300, **points):
    return sim.Study(link=GrantFree(), max_frames=frames, max_errors=None, **points or {"snr": [-4.5, -4]})


def test_each_fate_of_a_block_is_counted_once():
    # Frame 0: right, rejected though right, wrong and noticed, wrong and accepted.
    # Frame 1: missed with its bits right by chance, a false alarm, silent, right at the third try.
    point = tally(
        0,
        10,
        bit_errors=np.array([[0, 0, 3, 2], [0, 5, 4, 0]]),
        accepted=np.array([[1, 0, 0, 1], [1, 1, 0, 1]]),
        iterations=np.array([1, 2]),
        sent=np.array([[1, 1, 1, 1], [1, 0, 0, 1]]),
        detected=np.array([[1, 1, 1, 1], [0, 1, 0, 1]]),
        transmissions=np.array([[1, 2, 2, 1], [1, 0, 0, 3]]),
    )
    assert (point.sent_blocks, point.detected_errors, point.undetected_errors) == (6, 2, 1)
    assert (point.false_rejections, point.misses, point.false_alarms) == (1, 1, 1)
    assert (point.bler, point.ber, point.value("false_alarms")) == (3 / 6, 5 / 60, 1 / 2)
    assert (point.mean_transmissions, point.throughput) == (pytest.approx(10 / 6), 30 / 5)
    assert math.isnan(point.spectral_efficiency)


def test_intervals_cover_the_true_values():
    wrong = 0.1 + 0.9 * 0.1 * 0.5 * (1 - 0.7**BITS)
    slots = 1 + (1 - (2 / 3) ** USERS) + (1 - (5 / 6) ** USERS)
    true = {"bler": wrong, "misses": 0.1, "false_alarms": 0.1, "transmissions": 2}
    true["throughput"] = BITS * (1 - wrong) * USERS / 2 / slots
    true["spectral_efficiency"] = true["throughput"] / 20
    points = sim.run(study(400, ebno=1 + 1e-6 * np.arange(100)))[0].points
    for metric, value in true.items():
        low, high = np.array([point.interval(metric) for point in points]).T
        assert np.mean((low < value) & (value < high)) >= 0.92, metric
        assert np.mean(high - low) < 12 * np.std([point.value(metric) for point in points]), metric


def test_the_three_axes_name_the_same_counts(tmp_path):
    path = tmp_path / "r.csv"
    (curve,) = sim.run(study(snr=[-4.5, -4], label="Kept"), path)
    assert curve.axis == "snr" and [point.snr_db for point in curve.points] == [-4.5, -4]
    first = curve.points[0]
    assert first.ebno_db == pytest.approx(-4.5 - OFFSET, abs=1e-6)
    assert first.total_snr_db == pytest.approx(-4.5 + 10 * math.log10(USERS), abs=1e-6)
    for axis in ("ebno", "total_snr"):
        sim.run(study(**{axis: first.db(axis)}), path)
        assert counts(sim.read(path)) == counts([curve]) and sim.read(path)[0].axis == axis
    assert sim.read(path)[0].label == "Kept"
    target = math.sqrt(first.bler * curve.points[1].bler)
    assert curve.snr_at(bler=target).snr_db == pytest.approx(-4.25)
    assert curve.snr_at(bler=target, total=True).snr_db == pytest.approx(-4.25 + 10 * math.log10(USERS))
    assert curve.ebno_at(bler=target).ebno_db == pytest.approx(-4.25 - OFFSET)


def test_a_search_stays_on_the_snr_grid():
    (curve,) = sim.run(study(2000, snr="-6::1", target_bler=0.2, search=True))
    assert len(curve.points) >= 4 and all(point.snr_db % 0.25 == 0 for point in curve.points)


@pytest.mark.filterwarnings("error")
def test_an_old_file_takes_the_new_counts_and_stays_one_table(tmp_path):
    path = Path(shutil.copy(OLD_FILE, tmp_path))
    sim.run(study(100), path)
    sim.run(study(), path)
    assert path.read_bytes().startswith(OLD_FILE.read_bytes())
    assert {len(row) for row in csv.reader(path.read_text().splitlines())} == {21}
    expected = counts(sim.read(OLD_FILE)) + counts(sim.run(study()))
    assert counts(sim.read(path)) == counts(sim.merge(path, output=tmp_path / "new.csv")) == expected
    assert counts(sim.read(tmp_path / "new.csv")) == expected
    assert [point.snr_db for point in sim.read(tmp_path / "new.csv")[2].points] == [-4.5, -4]
    assert expected[0][0]["false_rejections"] is None and expected[2][0]["misses"] > 0


def test_the_check_covers_the_new_counts(tmp_path):
    sim.run(study(), path := tmp_path / "r.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["version"], row["snr_db"]) for row in rows] == [("2", "-4.5"), ("2", "-4")]
    with path.open("w") as file:
        csv.writer(file).writerows([rows[0], (rows[0] | {"misses": 1}).values(), rows[1].values()])
    with pytest.warns(DamagedRowWarning, match="line 2"):
        assert len(sim.read(path)[0].points) == 1


def test_tables_and_plots_define_their_snr(tmp_path, capsys):
    (curve,) = sim.run(study(), path := tmp_path / "r.csv")

    def show(*flags):
        assert main(["show", str(path), *flags]) == 0
        return capsys.readouterr().out.splitlines()

    title, heading, line, _ = show()
    assert title.endswith("SNR in dB per user, resource element and antenna")
    assert heading.split()[-7:] == ["misses", "false", "alarms", "mean", "tx", "bit/slot", "bit/RE"]
    point = curve.points[0]
    assert line.split()[0] == "-4.5" and line.split()[-1] == f"{point.throughput / 20:.3f}"
    assert "of all users" in show("--axis", "total-snr")[0]
    assert show("--axis", "ebno")[0].endswith("per payload bit and transmission")
    assert "SNR per user" in show("--target-bler", str(point.bler))[0]
    assert json.loads(show("--json")[0])["false_alarms"] == point.false_alarms

    figure = sim.plot([curve], metrics="misses,spectral-efficiency")
    assert all("SNR (dB) per user" in axes.get_xlabel() for axes in figure.axes)
    assert figure.axes[1].lines[0].get_xydata()[0].tolist() == [-4.5, point.spectral_efficiency]
    mixed = sim.plot([curve, dataclasses.replace(curve, axis="ebno")])
    assert "E_b" in mixed.axes[0].get_xlabel()
    with pytest.raises(ValueError, match="do not hold their SNR"):
        sim.plot(sim.read(OLD_FILE), axis="snr")
    with pytest.raises(ValueError, match="nothing that the metric 'false_alarms'"):
        sim.plot(sim.read(OLD_FILE), metrics="false_alarms")


def test_a_curves_own_axis_replaces_the_studys(tmp_path):
    (path := tmp_path / "s.toml").write_text('ebno = 3\ncurves = [{}, {total_snr = "0:2:1"}]')
    assert [plan.axis for plan in sim.Study.load(path)._plans] == ["ebno", "total_snr"]
    assert [plan.axis for plan in sim.Study.load(path, snr=1)._plans] == ["snr", "snr"]


SMALL = {"k": 10, "n": 32, "q": 4, "crc": "CRC6", "design_trials": 100}


def test_a_real_link_is_counted_as_it_runs_at_the_noise_that_its_snr_says():
    plan = make_plan({"snr": 0, **SMALL, "activity": 0.5, "transmissions": 2})
    link = plan.build.runnable(natively=False)
    (curve,) = sim.run(sim.Study(link=link, total_snr=-3, max_frames=64, batch_size=64, stream="sionna"))
    (point,) = curve.points
    assert (curve.options["activity"], curve.options["transmissions"]) == (0.5, 2)
    power = np.mean(abs(link.book.points) ** 2) * 6
    assert power / float(link.noise_variance(point.ebno_db)) == pytest.approx(10**-0.3, rel=1e-4)
    out = link.run(64, point.ebno_db, batch_seed(Job("", point.ebno_db, 0, 64, 0, 64), 0))
    sent, tries = out.sent.numpy(), out.transmissions.numpy()
    right = (sent & out.detected.numpy() & np.all(out.bits == out.decoded, axis=-1)).sum()
    assert 0 < right < point.sent_blocks == sent.sum()
    assert point.mean_transmissions == pytest.approx(tries[sent].mean())
    assert point.spectral_efficiency == pytest.approx(10 * right / (64 * tries.max(1).clip(1).sum()))


def test_each_new_option_starts_a_new_task_and_its_default_does_not():
    def task(**options):
        return task_hash(make_plan({"ebno": 1, **SMALL, **options}).build())

    assert task(activity=1, transmissions=1, pretransform=False, accept_below=1) == task()
    changes = [{}, {"activity": 0.5}, {"activity": 0.5, "activity_known": True}, {"transmissions": 2}]
    changes += [{"pretransform": True}, {"accept_below": 0.5}, {"receiver": "adaptive"}]
    assert len({task(**each) for each in changes}) == len(changes)
    link = nb.Link(nb.NoCode(8), nb.Codebook.named("qpsk"), activity=0.5)
    link.activity = 0.25
    with pytest.raises(ValueError, match="activity was changed"):
        task_hash(link)


GRID = {"channel": "tdl-a", "prbs": 6, "symbols": 14, "estimation": "lmmse"}


@pytest.mark.parametrize(
    ("more", "n"),
    [({}, 432), ({"codebook": "oma:6,4"}, 288), ({"code": "ldpc", "prbs": 2}, 144), ({"n": 432}, 432)],
)
def test_n_fills_the_grid(more, n):
    assert make_plan({"snr": 0, **GRID, **more}).description["n"] == n


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ebno": 1, "snr": 1}, "as ebno or as snr, not both"),
        ({"snr": "1;2"}, "snr must be a list"),
        ({"snr": "0::1"}, "an snr with no stop"),
        ({"snr": 0, "link": StandIn()}, "snr needs a Link"),
        ({"snr": 0, **GRID, "n": 256}, "decides n, here 432"),
        ({"snr": 0, **GRID, "prbs": 1}, "k must be .* size gives n=72"),
        ({"snr": 0, "prbs": 6}, "prbs has no effect"),
        ({"ebno": 1, "code": "ldpc", "pretransform": True}, "no option 'pretransform'"),
        ({"ebno": 1, "code": "ldpc", "accept_below": 0.1}, "no option 'accept_below'"),
        ({"ebno": 1, "code": "ldpc", "receiver": "adaptive"}, "grows a polar decoder's list"),
        ({"ebno": 1, "scheme": "cajids", "max_list_size": 64}, "no option 'max_list_size'"),
        ({"ebno": 1, "design_list_size": 8}, "needs pretransform"),
        ({"ebno": 1, "activity_known": True}, "needs an activity below 1"),
    ],
)
def test_inconsistent_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        sim.run(sim.Study(**settings))
