import dataclasses
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from sim import standin
from sim.standin import StandIn

from nbpc_sionna import analysis, sim
from nbpc_sionna.cli import main
from nbpc_sionna.cli.report import Report
from nbpc_sionna.sim.studies.options import DEFAULTS
from nbpc_sionna.sim.studies.schemes import SCHEMES
from nbpc_sionna.sim.studies.stopping import Target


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


def legend_of(figure):
    (legend,) = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    return [text.get_text() for text in legend.get_texts()]


def drawn(figure):
    return {line.get_label(): line for line in figure.axes[0].lines if line.get_label()[:1] not in "_"}


@pytest.mark.parametrize(
    ("suffix", "size", "font"),
    [
        ("pdf", rb"/MediaBox \[ 0 0 252 187.2 \]", b"/FontFile2"),
        ("eps", rb"HiResBoundingBox: \S+ \S+ 252.0+ 187.20*\n", b"/FontType 42"),
        ("svg", rb'width="252pt" height="187.2pt"', b'<path id="DejaVuSans'),
    ],
)
def test_a_journals_figure_has_its_size_and_fonts(results, tmp_path, caplog, suffix, size, font):
    sim.plot(results, tmp_path / f"f.{suffix}", size="3.5x2.6")
    data = (tmp_path / f"f.{suffix}").read_bytes()
    assert re.search(size, data) and font in data and not re.search(rb"/Type3|/FontType 3", data)
    assert "transparency" not in caplog.text


def test_curves_differ_without_colour(results):
    curves = [dataclasses.replace(results[1], label=f"curve {index}") for index in range(9)]
    figure = sim.plot(
        curves, size="89x66mm", xlim="0.5,", ylim=(1e-4, 0.5), labels=["$a$", ""], legend="below"
    )
    axes, lines = figure.axes[0], list(drawn(figure).values())
    assert len({(line.get_marker(), line.get_markerfacecolor() == "white") for line in lines[:7]}) == 7
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == len(lines) == 8
    assert axes.get_xlim()[0] == 0.5 and axes.get_ylim() == (1e-4, 0.5)
    assert legend_of(figure)[:2] == ["$a$", "curve 2"]
    figure.draw_without_rendering()
    assert figure.bbox.count_contains(figure.legends[0].get_window_extent().corners()) == 4


def test_the_users_own_axes(results):
    figure = Figure()
    own, other = figure.subplots(1, 2)
    own.plot([0, 1], [0.5, 1e-7], label="theirs")
    assert sim.plot(results[0], ax=own) is sim.plot(results[1], ax=own, title="A") is figure
    assert legend_of(figure)[:3] == ["theirs", results[0].label, results[1].label] and not other.lines
    assert len({line.get_marker() for line in drawn(figure).values()}) == 3 and own.get_ylim()[0] < 1e-7
    assert len(own.legend().get_texts()) == 3
    figure.draw_without_rendering()  # the label is no formula in their legend either


def test_each_user_has_a_line(results):
    lines = drawn(sim.plot(results[1], per_user=True, metrics="bler"))
    point = results[1].points[1]
    assert [line.get_ydata()[1] * point.frames for line in lines.values()] == pytest.approx(
        point.user_block_errors
    )
    assert list(lines) == ["User 0", "User 1", "User 2", "User 3"]


def variant(curve, label="", users=standin.USERS, **options):
    """The curve as if a link of these options had given it."""
    first = (0,) * (users - standin.USERS)
    points = [
        dataclasses.replace(each, user_block_errors=first + each.user_block_errors) for each in curve.points
    ]
    options = DEFAULTS | {"k": 10, "n": 32, "q": 2, "crc": "CRC6", "codebook": "oma:4,4"} | options
    return sim.Curve(repr(options), label or repr(options), options, tuple(points), _label=label)


def test_the_ebno_needed_against_an_option(monkeypatch, tmp_path):
    monkeypatch.setitem(SCHEMES, "nb-polar", standin.scheme)
    study = sim.Study(ebno=[1, 2, 3], grid={"receiver": ["nsd", "soft"]}, curves=[{"list_size": 32}, {}])
    results = sim.run(study, tmp_path / "r.csv")
    lines = drawn(sim.plot(results, against="list-size", target_bler=1e-2))
    for name, (long, default) in (("nsd", results[0::2]), ("soft", results[1::2])):
        expected = [[8, default.ebno_at(bler=1e-2).ebno_db], [32, long.ebno_at(bler=1e-2).ebno_db]]
        assert lines[name].get_xydata().tolist() == expected
    with pytest.warns(UserWarning, match="BLER 0.07 is not between two points with errors in 'soft"):
        figure = sim.plot(results, against="receiver", target_bler=0.07)
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["nsd", "soft"]
    flags = "--against list_size --target-ber 3e-3 --size 3.5x2.6 --ylim -1,4 --confidence none"
    assert main(["plot", str(tmp_path / "r.csv"), *flags.split(), "-o", str(tmp_path / "f.svg")]) == 0


@pytest.mark.parametrize(
    ("option", "curves", "expected"),
    [
        ("n", [{"n": n, "k": n // d} for n in (32, 64) for d in (2, 4)], ["rate=0.5", "rate=0.25"]),
        ("n", [{"n": n, "k": n // 2 - 6, "q": q} for n in (32, 64) for q in (2, 4)], ["q=2", "q=4"]),
        (
            "users",
            [{"users": j, "codebook": f"{kind}:{j},4,4"} for j in (6, 8) for kind in ("design", "coded")],
            ["design", "coded"],
        ),
        (
            "n",
            [
                {"label": f"{name}, {n} bits", "n": n, "k": n - k}
                for n in (32, 64)
                for name, k in (("A", 7), ("B", 9))
            ],
            ["A", "B"],
        ),
    ],
)
def test_options_that_go_along_do_not_part_a_line(results, option, curves, expected):
    lines = drawn(
        sim.plot([variant(results[1], **each) for each in curves], against=option, target_bler=0.03)
    )
    assert list(lines) == expected and all(len(line.get_xdata()) == 2 for line in lines.values())


def test_bounds_are_those_of_the_curves_link(results):
    def bound(name="Normal approximation", overlay="bound", metrics="bler", **options):
        curves = [variant(results[1], **options, list_size=size) for size in (1, 8)]
        return drawn(sim.plot(curves, metrics=metrics, overlay=overlay))[name].get_xydata()

    (ebno_db, rate), sizes = bound()[-1], (4, 40, 64)
    assert ebno_db == pytest.approx(analysis.independent_users_ebno_db(*sizes, rate, per_block=True))
    shifted = bound(ebno_includes_crc=True, antennas=2)[-1, 0]
    assert shifted == pytest.approx(ebno_db - 10 * np.log10(2 * 16 / 10))
    ebno_db, rate = bound(channel="rayleigh", metrics="fer")[0]
    assert ebno_db == pytest.approx(analysis.independent_users_ebno_db(*sizes, rate, fading=True))
    assert bound("Shannon limit", "shannon", "ber")[0, 0] == analysis.shannon_limit_ebno_db(40, 64)
    # Each user has 16 uses of one Rayleigh gain for its 10 bits.
    ebno_db, rates = bound("Outage approximation", channel="block-rayleigh").T
    exact = -np.expm1(-(2 ** (10 / 16) - 1) / (10 / 16 * 10 ** (ebno_db / 10)))
    np.testing.assert_allclose(rates, exact, rtol=0.03)
    with pytest.raises(ValueError, match="not this tdl-a channel"):
        bound(channel="tdl-a")


def test_the_outage_is_drawn_where_antennas_separate_many_users(results):
    link = {"k": 12, "n": 16, "channel": "rayleigh", "antennas": 2}
    curve = variant(results[1], users=10, codebook="design:10,5,16", **link)
    points = [dataclasses.replace(each, block_bits=12, resource_elements=20) for each in curve.points[:1]]
    curve = dataclasses.replace(curve, points=(dataclasses.replace(points[0], ebno_db=9.0),))
    rates = drawn(sim.plot(curve, metrics="bler", overlay="bound"))["Outage approximation"].get_ydata()
    assert len(rates) > 2 and rates[0] > 0.5 > 0.1 > rates[-1]


def test_a_bound_against_the_users_goes_as_far_as_it_can(results):
    curves = [
        variant(results[1], f"{users} users", users, codebook=f"oma:{users},4", channel="block-rayleigh")
        for users in (4, 5, 15)
    ]
    figure = {"against": "users", "target_bler": 0.03, "overlay": "bound"}
    with pytest.warns(UserWarning, match="no overlay 'bound' for '15 users': .* between 1 and 14"):
        assert drawn(sim.plot(curves, **figure))["Outage approximation"].get_xdata().tolist() == [4, 5]
    with pytest.raises(ValueError, match="no overlay 'bound' for '15 users'"):
        sim.plot(curves[2], **figure)


@pytest.mark.parametrize(
    ("points", "target", "cause"),
    [(4, 0.9, "no point is above it"), (3, 1e-4, "last point is still above"), (4, 1e-4, "9 dB has none")],
)
def test_a_missed_target_names_its_cause(results, capsys, points, target, cause):
    curve = dataclasses.replace(results[1], points=results[1].points[:points])
    with pytest.raises(ValueError, match=cause):
        sim.plot(curve, against="shift", target_bler=target)
    Report(as_json=False).crossing(curve, Target("bler", target))
    assert cause in capsys.readouterr().out


def test_a_figure_against_an_option_says_what_its_axes_mean(results):
    def plot(*curves, against="q"):
        return sim.plot(curves, against=against, target_bler=0.03)

    def pair(label="", **options):
        return [variant(results[1], label, q=q, **options) for q in (2, 4)]

    figure = plot(*pair(), *pair(transmissions=2))
    assert figure.axes[0].get_ylabel().endswith("per payload bit and transmission")
    figure = plot(*pair("A"), *pair("B", ebno_includes_crc=True))
    assert "as the legend says" in figure.axes[0].get_ylabel()
    assert legend_of(figure) == ["A (Eb per payload bit)", "B (Eb per payload or CRC bit)"]
    rician = pair(channel="rician", k_factor_db=5)
    assert legend_of(plot(*rician, *pair(channel="rayleigh"))) == ["rician, k_factor_db=5", "rayleigh"]
    assert plot(rician[0], against="k_factor_db").axes[0].get_xlabel() == "K factor (dB)"
    short = [dataclasses.replace(each, points=each.points[:1]) for each in pair("B", list_size=1)]
    with pytest.warns(UserWarning, match="still above"):
        assert legend_of(plot(*pair("A"), *short)) == ["A"]


def test_published_curves_go_to_the_panel_of_their_rate(results, tmp_path):
    (path := tmp_path / "Li.csv").write_text("Eb/N0,FER\n1,0.1\n3,1e-5\n4,0")
    figure = sim.plot(results, metrics="ber,bler", overlay=path)
    assert "Li" not in drawn(figure) and legend_of(figure)[2] == "Li"
    assert figure.axes[1].lines[-1].get_xydata().tolist() == [[1, 0.1], [3, 1e-5]]
    level = drawn(sim.plot(results[1], against="shift", target_bler=3e-2, overlay=[path]))["Li"]
    assert level.get_ydata()[0] == pytest.approx(1 + np.log10(0.1 / 0.03) / 2)
    assert drawn(sim.plot(results, overlay=([2, 1], [0.01, 0.1])))["Reference"].get_ydata().tolist() == [
        0.1,
        0.01,
    ]
    with pytest.raises(ValueError, match="has fer, and the figure shows ber"):
        sim.plot(results, overlay=path)
    path.write_text("Es/N0,BER\n1,0.1")
    with pytest.raises(ValueError, match="is against snr, and the figure against ebno"):
        sim.plot(results, overlay=path)


def test_a_published_curve_has_the_style_of_its_legend_in_every_panel(results, tmp_path):
    (path := tmp_path / "Li.csv").write_text("Eb/N0,BER A,BER B,BLER B\n1,0.1,0.2,0.3\n2,0.01,0.02,0.03")
    left, right = sim.plot(results, metrics="ber,bler", overlay=path).axes
    first, second, twin = (line.get_marker() for line in (*left.lines[-2:], right.lines[-1]))
    assert first != second == twin


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "3.5"}, "size must be two numbers"),
        ({"size": "89x66"}, "size in inches must be between"),
        ({"ylim": "0,1"}, "above 0 on a logarithmic axis"),
        ({"xlim": (3, 1)}, "xlim must rise"),
        ({"legend": "lower lft"}, "Did you mean 'lower left'"),
        ({"against": "shift"}, "against and a target go together"),
        ({"against": "shfit", "target_ber": 1e-2}, "Did you mean 'shift'"),
        ({"against": "shift", "target_ber": 1e-12}, "in any curve"),
        ({"overlay": "bound"}, "choose the metric bler or fer"),
        ({"overlay": "shanon"}, "Did you mean 'shannon'"),
        ({"overlay": "shannon"}, "do not describe its link"),
        ({"overlay": ([1], [0.1]), "metrics": "ber,bler"}, "does not say which rate"),
        ({"labels": list("abc")}, "3 labels for 2 lines"),
        ({"labels": ["long " * 40] * 2, "size": (2, 2)}, "the legend leaves no room"),
    ],
)
def test_bad_figures_name_their_cause(results, options, message):
    with pytest.raises(ValueError, match=message):
        sim.plot(results, **options)


def test_a_narrow_figure_cuts_no_label_off(results):
    figure = sim.plot(results, metrics="undetected,transmissions", size=(3.5, 1.9))
    figure.draw_without_rendering()
    for label in (axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        assert figure.bbox.count_contains(label.get_window_extent().corners()) == 4, label.get_text()
