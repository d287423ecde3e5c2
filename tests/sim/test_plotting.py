import dataclasses

import numpy as np
import pytest
from sim.standin import StandIn

from nbpc_sionna import sim


@pytest.fixture(scope="module")
def results():
    curves = [{"link": StandIn(), "label": r"_$\broken{$ & <b>"}, {"link": StandIn(0.5)}]
    return sim.run(sim.Study(ebno=[0, 1, 2, 9], max_frames=1000, curves=curves))


def test_a_figure_shows_rates_bands_and_bounds(results):
    figure = sim.plot(results, metrics="ber,bler,iterations")
    *seen, clean = results[0].points
    for axes, metric in zip(figure.axes[:2], ("ber", "bler"), strict=True):
        line, bounds = axes.lines[:2]
        assert line.get_xydata().tolist() == [[point.ebno_db, point.value(metric)] for point in seen]
        assert bounds.get_xydata().tolist() == [[9, clean.interval(metric)[1]]]
        band = set(axes.collections[0].get_paths()[0].vertices[:, 1])
        assert band == {edge for point in seen for edge in point.interval(metric)}
        assert axes.get_yscale() == "log" and "per payload bit" in axes.get_xlabel()
    assert figure.axes[2].lines[0].get_ydata()[0] == 5
    texts = [text.get_text() for text in figure.legends[0].get_texts()]
    assert texts[:2] == [r"_$\broken{$ & <b>", "shift=0.5"] and "no errors" in texts[2]


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_formats(results, tmp_path, suffix, start):
    sim.plot(results, tmp_path / f"f.{suffix}", title=r"$\nonsense{$")
    assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)


def test_mixed_conventions_are_named_in_the_legend(results):
    other = dataclasses.replace(results[1], options={"ebno_includes_crc": True})
    figure = sim.plot([results[1], other])
    first, second = (text.get_text() for text in figure.legends[0].get_texts()[:2])
    assert first.endswith("per payload bit)") and second.endswith("or CRC bit)")
    assert "legend" in figure.axes[0].get_xlabel()


def test_bad_requests(results):
    with pytest.raises(ValueError, match="must end in"):
        sim.plot(results, "f.doc")
    with pytest.raises(ValueError, match="Did you mean 'bler'"):
        sim.plot(results, metrics="blr")
    with pytest.raises(ValueError, match="no results"):
        sim.plot([])


def test_results_go_into_sionnas_plot(results):
    plot_ber = sim.to_plot_ber(results, sim.to_plot_ber(results), metric="bler")
    assert plot_ber.is_bler == [False, False, True, True]
    np.testing.assert_array_equal(plot_ber.snr[1], [0, 1, 2])
    np.testing.assert_array_equal(plot_ber.ber[3], [point.bler for point in results[1].points[:3]])
