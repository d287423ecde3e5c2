import _thread
import itertools
import signal
import threading
import types
import weakref

import numpy as np
import pytest
from sim.standin import BITS, USERS, StandIn, counts

from nbpc_sionna import sim
from nbpc_sionna.sim.running import batches, campaign, executors, point_run
from nbpc_sionna.sim.running.batches import Job, batch_seed


def study(link=None, **settings):
    return sim.Study(link=link or StandIn(), **{"ebno": [1], "max_errors": None, **settings})


def test_counts_equal_a_frame_by_frame_recount():
    (point,) = sim.run(study(max_frames=150, batch_size=64, seed=5))[0].points
    job = Job("", 1.0, 5, 64, 0, 0)
    outputs = [StandIn().run(64, 1.0, batch_seed(job, batch)) for batch in range(3)]
    frames = [frame for output in outputs for frame in zip(*output, strict=True)][:150]
    errors = [[int(sum(a != b)) for a, b in zip(sent, got, strict=True)] for sent, got, _, _ in frames]
    assert (point.frames, point.users, point.block_bits) == (150, USERS, BITS)
    assert point.frame_errors == sum(any(frame) for frame in errors) > 0
    assert point.user_bit_errors == tuple(map(sum, zip(*errors, strict=True)))
    assert point.user_block_errors == tuple(sum(map(bool, user)) for user in zip(*errors, strict=True))
    assert point.bit_errors_squared == sum(sum(frame) ** 2 for frame in errors)
    assert point.block_errors_squared == sum(sum(map(bool, frame)) ** 2 for frame in errors)
    assert point.undetected_errors == sum(e > 0 and e % 2 == 0 for frame in errors for e in frame) > 0
    assert point.mean_iterations == pytest.approx(np.mean([frame[3] for frame in frames]))
    assert point.ber == pytest.approx(np.sum(errors) / (150 * USERS * BITS))


@pytest.mark.parametrize("frames", [1, 255, 256, 257, 1000])
def test_max_frames_is_met_exactly(frames):
    assert sim.run(study(max_frames=frames))[0].points[0].frames == frames


def test_a_point_ends_with_the_batch_that_reaches_max_errors():
    (point,) = sim.run(study(max_errors=50, batch_size=16))[0].points
    (before,) = sim.run(study(max_frames=point.frames - 16, batch_size=16))[0].points
    assert before.frame_errors < 50 <= point.frame_errors


def test_a_point_ends_on_time():
    (point,) = sim.run(study(StandIn(delay=0.02), max_seconds=0.05, max_frames=None))[0].points
    assert point.seconds >= 0.05 and point.frames <= 3 * 256


def test_resuming_adds_only_what_is_missing_and_equals_one_run(tmp_path):
    path, log = tmp_path / "r.csv", tmp_path / "log"
    link = StandIn(log=str(log))
    sim.run(study(link, max_frames=300), path)
    saved = path.read_bytes()
    resumed = sim.run(study(link, max_frames=1000), path)
    assert len(log.read_text().splitlines()) == 2 + 3  # the half-used batch is drawn again for its rest
    assert path.read_bytes().startswith(saved)
    saved = path.read_bytes()
    assert counts(sim.run(study(link, max_frames=1000), path)) == counts(resumed)
    assert path.read_bytes() == saved and len(log.read_text().splitlines()) == 5
    assert counts(resumed) == counts(sim.run(study(max_frames=1000))) == counts(sim.read(path))


def test_no_two_batches_share_a_seed():
    jobs = [Job("", ebno, seed, size, 0, 0) for ebno in (1, 1.001) for seed in (0, 1) for size in (8, 16)]
    assert len({batch_seed(job, batch).tobytes() for job in jobs for batch in range(500)}) == 4000


def test_other_seeds_pool_and_the_same_seed_merges_once(tmp_path):
    a, b, c, merged = (tmp_path / f"{name}.csv" for name in "abcm")
    sim.run(study(max_frames=300), a)
    sim.run(study(max_frames=700), a)
    longest = sim.run(study(max_frames=900), b)
    other = sim.run(study(max_frames=900, seed=1), c)
    assert counts(longest) != counts(other)
    assert counts(sim.read(a, b, a)) == counts(longest)
    (pooled,) = sim.merge(a, b, c, output=merged)[0].points
    assert pooled.frames == 1800
    assert pooled.bit_errors == longest[0].points[0].bit_errors + other[0].points[0].bit_errors
    saved = merged.read_bytes()
    sim.merge(c, b, a, merged, output=merged)
    assert merged.read_bytes() == saved


def test_rows_are_few_but_long_points_are_saved_on_the_way(tmp_path, monkeypatch):
    sim.run(study(max_frames=2000, batch_size=10), tmp_path / "few.csv")
    assert len((tmp_path / "few.csv").read_text().splitlines()) < 5
    monkeypatch.setattr(point_run, "SAVE_SECONDS", (0, 0))
    sim.run(study(max_frames=100, batch_size=10), tmp_path / "many.csv")
    assert len((tmp_path / "many.csv").read_text().splitlines()) == 11


@pytest.mark.parametrize("ebno", ["0:5:0.5", "0::0.5", {"start": 0, "step": 0.5}])
def test_a_curve_ends_at_its_first_point_below_the_target(ebno):
    (curve,) = sim.run(study(ebno=ebno, target_ber=3e-3, max_errors=100))
    assert [point.ebno_db for point in curve.points] == [0, 0.5, 1, 1.5, 2]


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize(("floor_db", "last"), [(1, 12), (0, 50)])
def test_a_walk_gives_up_on_a_floor(search, floor_db, last):
    class Floored(StandIn):
        def run(self, batch_size, ebno_db, seed=None):
            return super().run(batch_size, min(ebno_db, floor_db), seed)

    with pytest.warns(match="error floor"):
        (curve,) = sim.run(sim.Study(link=Floored(), ebno="-20::2", target_bler=1e-3, search=search))
    assert curve.points[-1].ebno_db == last


@pytest.mark.parametrize("start", [0, 4])
def test_search_finds_the_known_crossing_from_either_side(start):
    settings = {"target_ber": 2e-3, "search": True, "max_errors": 300, "max_frames": 40_000}
    (curve,) = sim.run(study(ebno=f"{start}::1", **settings))
    found, true = curve.ebno_at(ber=2e-3), np.log10(0.15 / 2e-3)
    assert found.low < true < found.high < found.low + 0.2
    bracket = [point for point in curve.points if abs(point.ebno_db - true) < 0.2]
    assert [point.ebno_db for point in bracket] == [1.75, 2]
    assert all(point.frame_errors >= 300 for point in bracket)


def test_progress_counts_down_and_reports_each_point_done_once():
    seen = []
    sim.run(study(ebno=[1, 2], max_frames=600), progress=seen.append)
    assert [each.frames_left for each in seen[:4]] == [600, 344, 88, 0]
    assert seen[0].seconds_left is None and seen[1].seconds_left > 0
    assert [each.point.ebno_db for each in seen if each.done] == [1, 2]


def test_the_time_left_for_a_study_follows_its_waterfall(monkeypatch):
    monkeypatch.setattr(batches, "time", types.SimpleNamespace(perf_counter=itertools.count().__next__))
    seen = []
    curves = [{"link": StandIn()}, {"link": StandIn(0.01)}]
    results = sim.run(sim.Study(ebno="0::0.5", target_ber=1e-3, curves=curves), progress=seen.append)
    first, second = (curve.points for curve in results)
    forecast = next(each for each in seen if each.done and each.point.ebno_db == 1).study_seconds_left
    assert forecast == pytest.approx(sum(point.seconds for point in first[3:] + second), rel=0.5)
    assert seen[-1].study_seconds_left == 0


def test_an_exception_keeps_the_counts_so_far(tmp_path):
    def interrupt(progress):
        if progress.point.frames:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sim.run(study(), tmp_path / "r.csv", progress=interrupt)
    assert sim.read(tmp_path / "r.csv")[0].points[0].frames == 256


def test_two_curves_of_one_link_are_one_curve_and_labels_can_change(tmp_path):
    path = tmp_path / "r.csv"
    (curve,) = sim.run(study(max_frames=50, curves=[{"ebno": [1, 2]}, {"ebno": [2, 3]}], label="old"), path)
    assert [(point.ebno_db, point.frames) for point in curve.points] == [(1, 50), (2, 50), (3, 50)]
    sim.run(study(max_frames=50, label="new"), path)
    assert counts([sim.read(path)["new"]]) == counts([curve])


def test_curves_that_pool_their_counts_are_named():
    with pytest.warns(match=r"curves 1 \(A\) and 2 \(B\) are the same link"):
        sim.run(study(max_frames=5, curves=[{"label": "A"}, {"label": "B", "seed": 1}]))


def test_the_time_left_counts_compiling(monkeypatch):
    clock, seen = [0.0], []

    class Slow(batches.Simulator):
        def __init__(self, *arguments):
            clock[0] += 100
            super().__init__(*arguments)

    monkeypatch.setattr(executors, "Simulator", Slow)
    monkeypatch.setattr(campaign, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    sim.run(
        sim.Study(ebno=1, max_frames=5, grid={"link": list(map(StandIn, range(9)))}), progress=seen.append
    )
    left = [each.study_seconds_left for each in seen if each.done]
    assert left == pytest.approx(list(range(800, -1, -100)), abs=20)


def test_links_are_not_kept(monkeypatch):
    def runnable(source, natively):
        alive.add(link := StandIn(source.description["k"]))
        return link

    alive, most = weakref.WeakSet(), []
    monkeypatch.setattr("nbpc_sionna.sim.studies.source.Source.runnable", runnable)
    sim.run(
        sim.Study(ebno=1, max_frames=1, grid={"k": range(1, 60)}), progress=lambda _: most.append(len(alive))
    )
    assert max(most) < 20 and most[-1] < 4


def test_an_interrupt_does_not_wait_for_the_batch(tmp_path, request):
    class Stuck(StandIn):
        def note(self, event):
            if next(calls) == 2:
                _thread.interrupt_main()
                release.wait(60)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    calls, release = itertools.count(), threading.Event()
    with pytest.raises(KeyboardInterrupt):
        sim.run(study(Stuck()), tmp_path / "r.csv")
    release.set()
    assert sim.read(tmp_path / "r.csv")[0].points[0].frames == 512
