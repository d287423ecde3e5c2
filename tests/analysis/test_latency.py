import numpy as np
import pytest

from nbpc_sionna import PolarCode, analysis


def code_with(q, lazy):
    symbols = 256 // (q.bit_length() - 1)
    rates = np.where(np.arange(symbols) >= symbols - lazy, 0, 0.1)
    return PolarCode(112, 256, q, info_positions=np.arange(symbols // 2, symbols), error_rates=rates)


@pytest.mark.parametrize(("q", "lazy", "iterations"), [(16, 23, 1.55), (4, 46, 5), (2, 0, 2.5)])
def test_isd_follows_the_papers_formula_in_bits(q, lazy, iterations):
    code, p = code_with(q, lazy), q.bit_length() - 1
    beta = lazy / (128 / p)
    expected = iterations / p * (2 * 256 - 2 * p + (1 - beta) * 128)
    assert analysis.latency_cycles("isd", code, iterations) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("receiver", "q", "lazy", "iterations", "percent"),
    [("jidd", 2, 0, 5, 20), ("isd", 4, 46, 5, 57), ("nsd", 4, 46, 1, 90), ("cajids", 2, 0, 5, 0)],
)
def test_gains_that_the_paper_states(receiver, q, lazy, iterations, percent):
    code = code_with(q, lazy)
    cycles = analysis.latency_cycles(receiver, code, iterations)
    assert round(100 * analysis.latency_gain(cycles, code)) == percent


def test_the_benchmark_scales_with_its_iterations():
    assert analysis.latency_gain(638, code_with(16, 0), max_iterations=10) == pytest.approx(0.9)


def test_bad_arguments_are_named():
    code = code_with(4, 0)
    with pytest.raises(ValueError, match="iterations must be finite"):
        analysis.latency_cycles("nsd", code, float("nan"))
    with pytest.raises(ValueError, match="cycles"):
        analysis.latency_gain(-1, code)
    with pytest.raises(TypeError, match="code must be a PolarCode"):
        analysis.latency_cycles("nsd", 256, 1)
