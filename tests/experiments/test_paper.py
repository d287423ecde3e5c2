import dataclasses
import math
import re
from pathlib import Path

import numpy as np
import pytest

from experiments.paper import budget, claims, depth, estimates, markdown, report
from experiments.paper.__main__ import main
from experiments.paper.constructions import Construction, Constructions
from experiments.paper.data import COUNTS, Data
from experiments.paper.estimates import UNKNOWN, Estimate
from experiments.paper.links import paper_link
from experiments.paper.studies import STUDIES
from experiments.paper.study import PaperStudy
from experiments.paper.sweep import Sweep
from nbpc_sionna import sim
from nbpc_sionna.sim.results.rows import Row
from nbpc_sionna.sim.results.store import Store
from nbpc_sionna.sim.studies.options import DEFAULTS

ROOT = Path(__file__).parents[2]


def point(ebno_db, errors, frames, seconds=0.0):
    """One user of one bit, so that the BER is errors / frames."""
    counts = dict.fromkeys(("frame_errors", "block_errors_squared", "bit_errors_squared"), errors)
    users = {"user_block_errors": (errors,), "user_bit_errors": (errors,)}
    return sim.Point(ebno_db=float(ebno_db), block_bits=1, frames=frames, seconds=seconds, **counts, **users)


def curve(*points):
    return sim.Curve("", "", {}, tuple(point(*each) for each in points))


def test_the_page_is_current():
    data, hint = Data(ROOT / "experiments"), "run: python -m experiments.paper --report"
    assert report.page(STUDIES, data) == report.PAGE.read_text("utf-8"), hint
    assert depth.counts_page(STUDIES, data) == (ROOT / "experiments" / report.CROSSINGS).read_text("utf-8"), (
        hint
    )


def test_every_study_has_results_and_every_figure_is_shown():
    data = Data(ROOT / "experiments")
    for name, study in STUDIES.items():
        assert not study.sweeps or any(data.curve(sweep).points for sweep in study.sweeps), name
        assert all(data.code(each) for each in study.constructions), name
    shown = set(re.findall(r"figures/(paper_\w+\.png)", report.PAGE.read_text("utf-8")))
    assert shown == {path.name for path in (ROOT / "experiments" / "figures").glob("paper_*.png")}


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


def test_the_page_names_what_the_counts_lack(tmp_path):
    last = (20, 10**6, 60)
    sweeps, data = stored(
        tmp_path, tgood=[FULL, last], tthin=[(99, 10**4, 1), last], tblind=[FULL, (0, 10, 1)]
    )
    tables = depth.tables({"s": PaperStudy(title="", sweeps=sweeps)}, data)
    assert tables["depth"].splitlines()[2:] == ["| s | 2 | 2 of 3 | 0 of 3 |"]
    assert tables["depth-gaps"].splitlines()[2:] == [
        "| s | tthin, awgn | 3 dB has 99 |",
        "| s | tblind, awgn | no point with errors below BER 1e-4 |",
    ]


def test_constructions_are_stored_whole_and_are_still_what_the_package_builds(tmp_path):
    wanted, path = Construction(4, 128), tmp_path / "c.json"
    Constructions(path).add(wanted)
    fresh = wanted.code()
    for code in (Constructions(path).code(wanted), Data(ROOT / "experiments").code(wanted)):
        assert code == fresh
        assert np.array_equal(code.lazy_positions(5e-4), fresh.lazy_positions(5e-4))
    path.write_text('{"version": 2}')
    with pytest.raises(ValueError, match="Upgrade"):
        Constructions(path)


def test_tables_go_between_their_marks_and_none_is_lost():
    page = "a\n<!-- table: t -->\nold\n<!-- end -->\nb"
    assert markdown.filled(page, {"t": r"\1"}) == page.replace("old", r"\1")
    with pytest.raises(ValueError, match="other"):
        markdown.filled(page, {"t": "", "other": ""})


def test_bad_commands_are_refused(capsys):
    assert main(["dampng"]) == 2
    assert "Did you mean 'damping'" in capsys.readouterr().err
    assert main(["--quick", "--output", str(ROOT / "experiments")]) == 2
    assert "real results" in capsys.readouterr().err
