from pathlib import Path

from experiments.__main__ import main
from experiments.common.data import Data
from experiments.common.sweep import QUICK_FRAMES
from experiments.studies import STUDIES
from nbpc_sionna import sim

ROOT = Path(__file__).parents[2]


def test_quick_mode_simulates_draws_and_reports_elsewhere(tmp_path):
    pages = {path: path.read_bytes() for path in (ROOT / "docs").rglob("*.md")}
    assert main(["--quick", "--output", str(tmp_path)]) == 0
    assert all(path.read_bytes() == text for path, text in pages.items())

    quick = [sweep for study in STUDIES.values() for sweep in study.sweeps if sweep.quick]
    assert len(sim.read(Data(tmp_path).counts)) == len(quick) >= 4
    fresh, committed = Data(tmp_path), Data(ROOT / "experiments")
    for sweep in quick:
        assert fresh.point(sweep).frames == QUICK_FRAMES
        # The committed counts belong to the link that the package builds today.
        assert fresh.curve(sweep).task == committed.curve(sweep).task, sweep.label

    rows = [
        line
        for line in (tmp_path / "paper/schemes.md").read_text("utf-8").splitlines()
        if ", q = 16 over" in line
    ]
    assert rows and all(line.endswith("| undecided |") for line in rows)
    assert (tmp_path / "figures" / "paper_schemes_awgn.png").read_bytes().startswith(b"\x89PNG")
    assert "| Soft |  | not known |  |" in (tmp_path / "gains.md").read_text("utf-8")


def test_a_spent_budget_ends_the_run_with_a_report(tmp_path, capsys):
    assert main(["beta_range", "--budget", "0.001", "--output", str(tmp_path)]) == 0
    assert "budget is spent" in capsys.readouterr().out
    assert not all(map(Data(tmp_path).code, STUDIES["beta_range"].constructions))
    assert (tmp_path / "paper.md").exists()
