import dataclasses
import functools
import math
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from experiments.__main__ import PAGES, main
from experiments.common import budget, claims, depth, estimates, markdown, report, runner
from experiments.common.constructions import Construction, Constructions
from experiments.common.data import Data
from experiments.common.estimates import UNKNOWN, Estimate
from experiments.common.internals import DEFAULTS, Store
from experiments.common.links import paper_link
from experiments.common.study import Study
from experiments.common.sweep import Sweep
from experiments.studies import STUDIES
from nbpc_sionna import sim
from nbpc_sionna.sim.results.rows import Row

ROOT = Path(__file__).parents[2]
COUNTS = "results/paper.csv"


def point(ebno_db, errors, frames, seconds=0.0):
    """One user of one bit, so that the BER is errors / frames."""
    counts = dict.fromkeys(("frame_errors", "block_errors_squared", "bit_errors_squared"), errors)
    users = {"user_block_errors": (errors,), "user_bit_errors": (errors,)}
    return sim.Point(ebno_db=float(ebno_db), block_bits=1, frames=frames, seconds=seconds, **counts, **users)


def curve(*points):
    return sim.Curve("", "", {}, tuple(point(*each) for each in points))


@functools.cache
def committed(page):
    return Data(report.HOME, page)


@pytest.mark.parametrize("page", PAGES)
def test_the_page_is_current_and_shows_every_figure(page):
    for path, text in report.texts(page, STUDIES, committed(page), report.HOME).items():
        assert text == path.read_text("utf-8"), f"run: python -m experiments {page} --report"
    shown = re.findall(rf"figures/({page}\w*\.png)", "".join(report.sources(page).values()))
    assert sorted(shown) == sorted(path.name for path in (report.HOME / "figures").glob(f"{page}*.png"))


def test_every_study_is_listed_and_has_results():
    assert set(STUDIES) == {path.stem for path in (report.HOME / "studies").glob("[!_]*.py")}
    for name, study in STUDIES.items():
        data = committed(study.page)
        assert not study.sweeps or any(data.curve(sweep).points for sweep in study.sweeps), name
        assert all(data.labelled(each["label"]).points for each in study.curves), name
        assert all(data.code(each) for each in study.constructions), name


@pytest.mark.parametrize(
    ("paper", "ours", "verdict"),
    [
        (0.8, Estimate(0.75, 0.65, 0.85), "reproduced"),
        (0.8, Estimate(0.8, 0.3, 1.3), "undecided"),
        (0.8, Estimate(0.55, 0.45, 0.65), "undecided"),
        (0.8, Estimate(0.1, 0.0, 0.2), "not reproduced"),
        (0.8, Estimate(None, 5, math.inf), "not reproduced"),
        (0.8, UNKNOWN, "undecided"),
        (claims.at_least(2), Estimate(None, 5, math.inf), "reproduced"),
        (claims.at_most(0), Estimate(0.5, 0.3, 0.7), "not reproduced"),
    ],
)
def test_a_verdict_needs_the_whole_interval(paper, ours, verdict):
    assert claims.Claim("", paper, ours, 0.2).verdict == verdict


def test_the_interval_of_a_gain_covers_the_truth():
    random, frames, covered = np.random.default_rng(0), 10**6, 0
    for _ in range(100):
        better, worse = (
            curve(
                *(
                    (ebno, random.binomial(frames, 1e-4 * 100 ** (at - ebno)), frames)
                    for ebno in (3, 3.25, 3.5, 3.75)
                )
            )
            for at in (3.1, 3.6)
        )
        found = estimates.gain(better, worse, 1e-4)
        covered += found.low < 0.5 < found.high
        assert found.high - found.low < 0.4
    assert covered >= 93


def test_a_curve_that_misses_the_target_gives_only_bounds():
    assert estimates.crossing(curve((3, 100, 1000), (4, 0, 1000)), 1e-4) == (None, 3, math.inf)
    assert estimates.crossing(curve((3, 100, 1000), (4, 0, 10**6)), 1e-4) == (None, 3, 4)
    assert estimates.crossing(curve(), 1e-4) == UNKNOWN
    assert estimates.largest([Estimate(1, 0, 2), UNKNOWN]) == (None, 0, math.inf)
    assert estimates.smallest([Estimate(1, 0, 2), Estimate(None, 5, math.inf)]) == (1, 0, 2)


def test_a_thin_last_point_gives_a_wide_but_finite_interval():
    thin = curve((3, 100, 10**4), (3.25, 30, 10**4), (3.5, 3, 10**4), (3.75, 1, 11_000))
    assert thin.ebno_at(ber=1e-4).high == math.inf
    assert 4 < estimates.crossing(thin, 1e-4).high < 4.5


def test_a_walk_keeps_only_its_own_points(tmp_path):
    walk = Sweep("", paper_link("nsd", "awgn"), start=3, step=0.5)
    stored = [(2.5, 900), (3, 500), (3.25, 300), (3.5, 5), (4, 20)]
    rows = [Row("t0", 0, 1, 0, point(*each, 10**5), DEFAULTS | walk.link) for each in stored]
    Store(tmp_path / COUNTS).append(rows)
    data = Data(tmp_path)
    assert [each.ebno_db for each in data.curve(walk).points] == [3, 3.5]
    assert data.point(dataclasses.replace(walk, points=(4,))).frame_errors == 20
    assert data.curve(Sweep("", paper_link("nsd", "awgn", damping=0.4), 3, 0.5)).points
    assert not data.curve(Sweep("", paper_link("nsd", "awgn", damping=0.6), 3, 0.5)).points


def test_options_that_build_the_same_link_both_find_it(tmp_path):
    links = [paper_link("nsd", "awgn"), paper_link("nsd", "awgn", design_ebno_db=0)]
    rows = [Row("t0", 0, 1, 10 * i, point(3, 1, 10), DEFAULTS | link) for i, link in enumerate(links)]
    Store(tmp_path / COUNTS).append(rows)
    assert [Data(tmp_path).point(Sweep("", link, 3)).frames for link in links] == [20, 20]


def stored(folder, **curves):
    """Walks from 3 dB in steps of 1 dB, with these points as (errors, frames, seconds)."""
    sweeps = []
    for index, (label, points) in enumerate(curves.items()):
        sweeps.append(Sweep(label, paper_link("nsd", "awgn", iterations=index + 1), start=3, step=1))
        options = DEFAULTS | sweeps[-1].link
        rows = [Row(label, 0, 1, 0, point(3 + step, *each), options) for step, each in enumerate(points)]
        Store(folder / COUNTS).append(rows)
    return sweeps, Data(folder)


def requested(sweeps, data, minutes):
    requests = budget.next_requests(sweeps, data, minutes)
    return [(sweep.label, sweep.points, sweep.errors) for sweep, _ in requests]


FULL = (100, 10**4, 1)


def test_curves_that_have_not_crossed_the_target_come_first(tmp_path):
    sweeps, data = stored(tmp_path, tnew=[], tshort=[FULL], tthin=[(50, 10**4, 1), (0, 10**4, 1)])
    assert requested(sweeps, data, 10) == [("tnew", (), 100), ("tshort", (), 100)]


def test_points_down_to_the_target_come_next_as_far_as_time_allows(tmp_path):
    last = (20, 10**6, 1)
    sweeps, data = stored(
        tmp_path, tdear=[(10, 10**4, 10), last], tcheap=[(50, 10**4, 5), last], tblind=[FULL, (0, 10**4, 2)]
    )
    cheap = [("tcheap", (3,), 100), ("tblind", (4,), budget.LAST_ERRORS)]
    assert requested(sweeps, data, 1) == cheap
    assert requested(sweeps, data, 3) == [*cheap, ("tdear", (3,), 100)]
    assert requested(sweeps, data, 0.3) == []


def test_the_rest_of_the_time_deepens_the_last_points(tmp_path):
    sweeps, data = stored(
        tmp_path, ta=[FULL, (20, 10**6, 50)], tb=[FULL, (95, 10**6, 38)], tc=[FULL, (100, 10**7, 29)]
    )
    (near, _), (far, seconds) = budget.next_requests(sweeps, data, 4)
    assert (near.label, far.label, far.points) == ("tb", "ta", (4,))
    assert seconds == pytest.approx(50 + 120 * (1 - budget.RESERVE) - 2)


def fake_campaigns(monkeypatch, tasks):
    """In place of `sim.run`: adds 100 errors to each fixed point that lacks them. Walks get nowhere."""

    def run(study, path, **_):
        for each in study.curves:
            task = tasks[each["iterations"]]
            link = DEFAULTS | paper_link("nsd", "awgn", iterations=each["iterations"])
            points = {p.ebno_db: p for found in sim.read(path) if found.task == task for p in found.points}
            for ebno_db in each["ebno"] if isinstance(each["ebno"], list) else ():
                old = points.get(ebno_db, sim.Point(ebno_db=ebno_db))
                if old.frame_errors < 100:
                    Store(path).append([Row(task, 0, 1, old.frames, point(ebno_db, 100, 10**4, 1), link)])

    monkeypatch.setattr(sim, "Study", lambda curves: SimpleNamespace(curves=curves, _plans=[]))
    monkeypatch.setattr(sim, "run", run)


def test_a_curve_that_never_crosses_its_target_does_not_end_the_study(tmp_path, monkeypatch, capsys):
    sweeps, _ = stored(tmp_path, tfloor=[FULL], tthin=[FULL, (50, 10**4, 1), (100, 10**8, 1)])
    fake_campaigns(monkeypatch, {1: "tfloor", 2: "tthin"})
    runner.Runner(tmp_path).run({"s": Study(title="", sweeps=sweeps)}, [10])
    assert Data(tmp_path).point(sweeps[1], 4).frame_errors == 150
    assert capsys.readouterr().out.count("tfloor gets no nearer") == 1


def test_a_link_that_the_package_has_changed_starts_afresh(tmp_path, monkeypatch):
    finished = [(200, 10**4, 1), (100, 10**8, 1)]
    sweeps, _ = stored(tmp_path, tsame=finished, told=finished)
    fake_campaigns(monkeypatch, {1: "tsame", 2: "tnew"})
    runner.Runner(tmp_path).run({"s": Study(title="", sweeps=sweeps)}, [10])
    same, changed = map(Data(tmp_path).curve, sweeps)
    assert [each.frame_errors for each in same.points] == [200, 100]
    assert (changed.task, [each.frame_errors for each in changed.points]) == ("tnew", [100])


def test_a_label_names_its_newest_link_with_the_papers_counts(tmp_path):
    def row(task, seed, **options):
        return Row(task, seed, 1, 0, point(3, 1, 10), DEFAULTS | options)

    Store(tmp_path / "results/other.csv").append([row("told", 0, label="A"), row("tnew", 0, label="A")])
    Store(tmp_path / COUNTS).append([row("tnew", 1)])
    data = Data(tmp_path, "other")
    assert (data.labelled("A").task, data.point("A", 3).frames, data.point("B")) == ("tnew", 20, None)


def test_the_page_names_what_the_counts_lack(tmp_path):
    last = (20, 10**6, 60)
    sweeps, data = stored(
        tmp_path, tgood=[FULL, last], tthin=[(99, 10**4, 1), last], tblind=[FULL, (0, 10, 1)]
    )
    tables = depth.tables({"s": Study(title="", sweeps=sweeps)}, data)
    assert tables["depth"].splitlines()[2:] == ["| s | 2 | 2 of 3 | 0 of 3 |"]
    assert tables["depth-gaps"].splitlines()[2:] == [
        "| s | tthin, awgn | 3 dB has 99 |",
        "| s | tblind, awgn | no point with errors below BER 1e-4 |",
    ]


def test_constructions_are_stored_whole_and_are_still_what_the_package_builds(tmp_path):
    wanted, path = Construction(4, 128), tmp_path / "c.json"
    Constructions(path).add(wanted)
    fresh = wanted.code()
    for code in (Constructions(path).code(wanted), committed("paper").code(wanted)):
        assert code == fresh
        assert np.array_equal(code.lazy_positions(5e-4), fresh.lazy_positions(5e-4))
    path.write_text('{"version": 2}')
    with pytest.raises(ValueError, match="Upgrade"):
        Constructions(path)


def test_tables_go_between_their_marks_and_none_is_lost():
    page = "a\n<!-- table: t -->\nold\n<!-- end -->\nb"
    pages = {"a.md": page, "b.md": "no table"}
    assert markdown.filled(pages, {"t": r"\1"}) == pages | {"a.md": page.replace("old", r"\1")}
    with pytest.raises(ValueError, match="other"):
        markdown.filled(pages, {"t": "", "other": ""})
    with pytest.raises(ValueError, match="twice"):
        markdown.filled({"a.md": page, "b.md": page}, {"t": ""})


def test_bad_commands_are_refused(capsys):
    assert main(["dampng"]) == 2
    assert "Did you mean 'damping'" in capsys.readouterr().err
    assert main(["--quick", "--output", str(ROOT / "experiments")]) == 2
    assert "real results" in capsys.readouterr().err
