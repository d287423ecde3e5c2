"""The notebooks run at reduced size, in one kernel so that TensorFlow is imported once."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

FOLDER = Path(__file__).parents[1] / "notebooks"

# For each notebook: what replaces its cell tagged "parameters", and what must hold at its end.
REDUCED = {
    "1_first_link": (
        "K, N, BATCH_SIZE, MAX_BATCHES, EBNO_DB, RECEIVERS = 16, 64, 16, 1, [0.0, 12.0], ['soft']",
        "assert plot.ber[0][0] > 0.5 and plot.ber[0][-1] == 0, plot.ber",
    ),
    "2_3gpp_study": (
        "K, N, BATCH_SIZE, MAX_BATCHES, EBNO_DB, ESTIMATIONS = 16, 64, 16, 1, [-5.0, 25.0], ['ls']\n"
        "MODEL = 'tdl-a'",
        "assert plot.ber[0][0] > 0.5 and plot.ber[0][-1] < 0.05 and wrong <= 2, (plot.ber, wrong)",
    ),
    "3_train_a_codebook": (
        "K, N, START, OPTIMISED, STEPS, BATCH_SIZE, ITERATIONS = 8, 32, 'qpsk', 'bpsk', 3, 4, 1\n"
        "COUNTING = {'target_bler': 0.9, 'max_frames': 16, 'batch_size': 16}\n"
        "import tensorflow as tf\ntf.config.run_functions_eagerly(True)  # spares a minute of compiling",
        "tf.config.run_functions_eagerly(False)\n"
        "assert start != book == nb.Codebook.load('trained.npz') and options.evidence_weights != (1,)",
    ),
    "4_scma_or_orthogonal": (
        "K, PRBS, SNR_DB, MAX_FRAMES = 16, 1, [-15, 15], 8\n"
        "CODEBOOKS, ESTIMATIONS = {'Orthogonal': 'oma:6,4'}, ['perfect']",
        "low, high = results[0].points\nassert low.bler > 0.5 and high.throughput == 6 * 16, results[0]",
    ),
}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def test_every_notebook_runs(tmp_path):
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(REDUCED)
    sources = []
    for name, (parameters, check) in REDUCED.items():
        cells = [cell for cell in read(name).cells if cell.cell_type == "code"]
        own = [parameters if "parameters" in cell.metadata.get("tags", []) else cell.source for cell in cells]
        assert parameters in own
        sources += ["%reset -f", *own, check]
    joined = new_notebook(cells=[new_code_cell(source) for source in sources])
    NotebookClient(joined, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()


@pytest.mark.parametrize("name", REDUCED)
def test_stored_output_has_plots_and_no_noise(name):
    outputs = [output for cell in read(name).cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"(?i)warning|site-packages|/(home|tmp|usr|work)/", text)
