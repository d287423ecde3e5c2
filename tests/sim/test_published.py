import contextlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from nbpc_sionna import sim
from nbpc_sionna.cli import main
from nbpc_sionna.sim.results.overlays import overlays_of
from nbpc_sionna.sim.results.published import read_published

PLACES, RATES = [-0.5, 1.25, 3], [0.11, 0.025, 4.2e-5]
# The layout of AFF3CT's reference curves, with numbers of our own.
AFF3CT = """[metadata]
command=aff3ct -C "POLAR" -K 32 -N 64
title=Polar (64,32)

[trace]
#    ** Noise range            = -0.5 -> 3 dB
#  Signal Noise Ratio  ||   Bit Error Rate (BER) and Frame Error Rate (FER)    ||  Global throughput
# ----------|----------||----------|----------|----------|----------|----------||----------|----------
#     Es/N0 |    Eb/N0 ||      FRA |       BE |       FE |      BER |      FER ||  SIM_THR |    ET/RT
#      (dB) |     (dB) ||          |          |          |          |          ||   (Mb/s) | (hhmmss)
# ----------|----------||----------|----------|----------|----------|----------||----------|----------
      -3.51 |    -0.50 ||      200 |      704 |      100 | 1.10e-01 | 5.00e-01 ||    1.228 | 00h00'00
      -1.76 |     1.25 ||      500 |      320 |       40 | 2.00e-02 | 8.00e-02 ||    9.000 | 00h00'01 *\r\
      -1.76 |     1.25 ||     1000 |      800 |      100 | 2.50e-02 | 1.00e-01 ||    9.100 | 00h00'02
      -0.01 |     3.00 || 1.00e+08 |   134400 |    20000 | 4.20e-05 | 2.00e-04 ||    9.200 | 00h08'11  x
# End of the simulation.
"""
X, BER, BLER = [1, 2, 3], [0.2, 0.03, 0.001], [0.5, 0.1, 0.004]
ONE, TWO = "1 0.2\n2 0.03\n3 0.001\n", "1 0.2 0.5\n2 0.03 0.1\n3 0.001 0.004\n"
COMMAS = TWO.replace(" ", ",")
BOTH = {"ebno": X, "ber": BER, "bler": BLER}
PAIR = {"MPA": {"ebno": X, "ber": BER}, "EP": {"ebno": X, "ber": BLER}}
UNNAMED = {"MPA": {"db": X, "rate": BER}, "EP": {"db": X, "rate": BLER}}


def plain(curves):
    return {
        each.label: {name: np.round(column, 12).tolist() for name, column in each.columns.items()}
        for each in curves
    }


@pytest.fixture
def read(tmp_path):
    def written(content, request="", encoding="utf-8", name="Li 2022.txt"):
        if isinstance(content, str):
            (tmp_path / name).write_bytes(content.encode(encoding))
        else:
            scipy.io.savemat(tmp_path / name, content, appendmat=False)
        return plain(read_published(tmp_path / name, request)[0])

    return written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("-0.5 0.11\n1.25 0.025\n3 4.2e-5", "db rate"),
        ("3, 4.2E-05\r\n-0.5, 0.11\r\n\r\n1.25, 0.025\r\n", "db rate"),
        ("-0,5 0,11\n1,25 0,025\n3 4,2e-5", "db rate"),
        ("Müller, Fig. 3\n\nEb/N0 (dB);BER\n–0,5;0,11\n1,25;2,5%\n3;4,2e-5\nTotal;0,135", "ebno ber"),
        ("# Eb/N0 [dB]  FER\n  -0.5  0.11\n  1.25  0.025\n  3  4.2e-5\n", "ebno fer"),
        ('"BLER"\t"frames"\t"SNR"\n0.11\t9\t-0.5\n0.025\t99\t1.25\n4.2 × 10^-5\t999\t3 dB', "snr bler"),
        ("2022 results\nx,Curve1\n-0.5,0.11\n1.25,0.025\n3,4.2e-5", "db rate"),
        (",ebno_db,ber\n0,-0.5,0.11\n1,1.25,0.025\n2,3,4.2e-5", "ebno ber"),
    ],
)
def test_tables_as_people_save_them(read, text, names, encoding):
    assert read(text, encoding=encoding) == {
        "Li 2022": dict(zip(names.split(), [PLACES, RATES], strict=True))
    }


def test_aff3ct(read):
    columns = {"snr": [-3.51, -1.76, -0.01], "ebno": PLACES, "ber": RATES, "fer": [0.5, 0.1, 2e-4]}
    assert read(AFF3CT) == {"Polar (64,32)": columns}
    assert read(AFF3CT.split("[trace]")[1]) == {"Li 2022": columns}


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{heading}\n{TWO}"
            for heading in (
                *(
                    "Eb/N0 coded  BER  BLER",
                    "Eb/N0 coded BER BLER",
                    "Eb/N0 (dB) BER BLER",
                    "EbN0 in dB BER BLER",
                ),
                *("Eb / N0 [dB] Bit error rate Block error rate", "# Columns: EbN0 BER BLER"),
                *("% columns: Eb/N0, BER, BLER", "# 1: EbNo 2: BER 3: BLER", "EbN0 BER BLER # simulated"),
                *("$E_b/N_0$ $\\mathrm{BER}$ BLER", "SNR per bit  BER  BLER", "EbN0 BER BLER\n(dB) - -"),
                *("BER of 6 users\nEbN0 BER BLER\n# seed 5", "Polar code 128 64\nEbN0dB ber bler"),
            )
        ),
        "# Columns: EbN0 BLER BER\n1 0.5 0.2\n2 0.1 0.03\n3 0.004 0.001",
        "# Columns: EbN0 BER BLER\n" + COMMAS,
        "Eb/N0,BER (%),BLER in percent\n1,20,50\n2,3%,10\n3,0.1,0.4",
        "Eb/N0;BER;BLER\ndB;%;%\n1;20;50\n2;3;10\n3;0,1;0,4",
        "Eb/N0 BER BLER %\n1 20 % 50\n2 3 % 10\n3 0.1 % 0.4",
        *(f"EbN0 BER BLER\n{TWO[:-1]} {mark} 3 errors, in 750" for mark in ("#", "%", "//")),
        "EbN0,BER,BLER\n" + COMMAS.replace("\n", " # few errors\n"),
        "EbN0,BER,BLER\n" + COMMAS.replace("\n", "\n,,\n"),
        "EbN0 BER BLER\n1 0.2 0.5\n\nEbN0 BER BLER\n2 0.03 0.1\n# slow\n3 10⁻³ 4×10⁻³",
        "| Eb/N0 | BER | BLER |\n|---|---|---|\n| 1 | 0.2 | 0.5 |\n| 2 | 0.03 | 0.1 |\n| 3 | 0.001 | 0.004 |",
        "Eb/N0 (dB),1,2,3\nBER,0.2,0.03,0.001\nBLER,0.5,0.1,0.004",
        "   ebno    ber   bler\n0     1  0.200  0.500\n1     2  0.030  0.100\n2     3  0.001  0.004",
        "ebno,ber,ber_low,ber_high,bler,time\n1,.2,.1,.3,.5,.1\n2,.03,.02,.04,.1,.2\n3,.001,0,.002,.004,.3",
        "#  Eb/N0 [dB]   BER  bit errs  BLER  num blocks\n1 .2 9 .5 9\n2 .03 9 .1 9\n3 .001 9 .004 9",
        "EbNo [dB] | BER | BLER | bit errors | status\n-----\n"
        + TWO.replace(" ", " | ").replace("\n", " | 77 |reached target bit errors\n"),
    ],
)
def test_headings_units_and_comments(read, text):
    assert read(text) == {"Li 2022": BOTH}


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("# BER vs SNR", "snr ber"),
        ("Block error rate against Eb/N0, 6 users", "ebno bler"),
        ("BER of MPA, Li 2020", "db ber"),
        ("SNR per user,BER (simulated)", "snr ber"),
        ("SNR PER USER,avgBer", "snr ber"),
        ("Total SNR (dB),PER", "total_snr fer"),
        ("Es/N0,FERstat", "snr fer"),
        ("dB,SER", "db ser"),
        ("Number,Transfer per user", "db rate"),
    ],
)
@pytest.mark.parametrize("separator", " ,")
def test_a_heading_or_a_title_names_the_axis_and_the_rate(read, heading, names, separator):
    found = read(f"{heading}\n{ONE.replace(' ', separator)}")
    assert found == {"Li 2022": dict(zip(names.split(), [X, BER], strict=True))}


def test_the_files_name_is_its_last_title(read):
    assert read(ONE, name="ber_snr.txt") == {"ber_snr": {"snr": X, "ber": BER}}
    assert read("EbN0 FER\n" + ONE, name="ber_snr.txt") == {"ber_snr": {"ebno": X, "fer": BER}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,MPA,EP\n" + COMMAS, UNNAMED),
        ("MPA,,EP,\nX,Y,X,Y\n1,.2,1,.5\n2,.03,2,.1\n3,.001,3,.004", UNNAMED),
        ("# MPA\n" + ONE + "\n\n# EP\n1 .5\n2 .1\n3 .004", UNNAMED),
        ("# BER\nEbN0,MPA,EP\n" + COMMAS, PAIR),
        ("EbN0_dB,BER_MPA,BER (EP)\n" + COMMAS, PAIR),
        ("Eb/N0 (dB) MPA BER EP BER\n" + TWO, PAIR),
        ("Eb/N0 (dB) BER MPA BER EP\n" + TWO, PAIR),
        ("MPA\nEbN0 BER\n" + ONE + "EP\nEbN0 BER\n1 .5\n2 .1\n3 .004", PAIR),
        ("rx,ebno,ber\nMPA,1,.2\nEP,1,.5\nMPA,2,.03\nEP,2,.1\nMPA,3,.001\nEP,3,.004", PAIR),
        ("SNR,4,8\n" + COMMAS, {"4": {"snr": X, "rate": BER}, "8": {"snr": X, "rate": BLER}}),
        (
            "ebno,ber_a,ebno,ber_b\n1,.2,5,.5\n2,.03,6,.1\n3,.001,,",
            {"a": {"ebno": X, "ber": BER}, "b": {"ebno": [5, 6], "ber": BLER[:2]}},
        ),
        (
            "SNR  MPA    EP\n1    0.2    0.5\n2           0.1\n3    0.001",
            {"MPA": {"snr": [1, 3], "rate": [0.2, 0.001]}, "EP": {"snr": [1, 2], "rate": BLER[:2]}},
        ),
    ],
)
def test_several_curves(read, text, expected):
    assert read(text) == expected


def test_what_follows_the_colon_settles_it(read):
    assert read(TWO, "ebno=1,ber=2,bler=3")["column 3"] == {"ebno": X, "bler": BLER}
    assert read(TWO, "BER")["column 2"] == {"db": X, "ber": BER}
    assert read("SNR,MPA,EP\n" + COMMAS, "ebno,ber,ep") == {"EP": PAIR["EP"]}
    assert read("SNR,MPA,EP\n" + COMMAS, "fer=mpa") == {"Li 2022": {"snr": X, "fer": BER}}
    for request, message in [
        ("ber=9", "no column '9'"),
        ("ML", "no curve 'ml', but 'MPA', 'EP'"),
        ("ber,fer", "more than one"),
    ]:
        with pytest.raises(ValueError, match=message):
            read("SNR,MPA,EP\n" + COMMAS, request)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Dear colleague", "no lines of two numbers"),
        (TWO, "3 columns and no heading.*FILE:ebno=1,ber=2"),
        ("# BER and FER vs SNR\n" + TWO, "does not say which rate column 2 is"),
        (AFF3CT.replace("Eb/N0", "EP").replace("Es/N0", "ROP"), "could go with column 1 'ROP"),
        ("SNR (linear),Eb/N0 (linear),BER\n1,2,0.1", "no Eb/N0 or SNR"),
        ("1,-1\n2,-3", "line 1 has '-1' where an error rate"),
        ("SNR,BER\n1,50\n2,0.5", r"line 2 has '50'.*add \(%\)"),
        ("ebno,ber\n(0.5),0.2\n1,0.1\n2,0.01", r"line 2 has '\(0.5\)' where a number of dB"),
        ("ebno,ber\n#N/A,0.2\n1,0.1\n2,0.01", "line 2 has an error rate and no number of dB"),
        ("ebno,ber\n#DIV/0!,0.2\n1,0.1\n2,0.01", "line 2 has '#DIV/0!'"),
        ("ebno ber fer\n1 0.1 0.5\n2 0.01 0.2\ninf 0.001 0.1", "line 4 has 'inf'"),
        ("#DIV/0!,0.2\n1,0.1\n2,0.01", "line 1 has '#DIV/0!'"),
        ("\t0.2\n1\t0.1\n2\t0.01", "line 1 has an error rate and no number of dB"),
        ("1" + ",0.1" * 500, "more than 500 columns"),
        ("1,0.1\n2,oops\n3,0.01", "line 2 has 'oops'"),
        ("1,0.1\ntwo,0.05\n3,0.01", "line 2 has 'two'"),
        ("1,0.1\n2,0.01\n3,oops", "line 3 has 'oops'"),
        ("1,0.1\n2,0.01\n1,0.2", "line 3 repeats 1 dB"),
        ("1,0.1\n" * 20_001, "more than 20,000 lines"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_names_its_cause(read, text, message):
    with pytest.raises(ValueError, match=f"Li 2022.txt: .*{message}"):
        read(text)


def test_a_workspace(read):
    ebno, other = (
        np.array(X),
        {"CB": np.ones((4, 4, 6)), "N0": [0.8, 0.6, 0.5], "name": "x", "Nerr": [9, 9, 9]},
    )
    assert read({"EbN0": X, "BER": BER, "BLER": BLER, **other}) == {"Li 2022": BOTH}
    assert read({"EbN0_dB": X, "EbN0": 10 ** (ebno / 10), "ber_MPA": BER, "BER_EP": BLER}) == PAIR
    assert read({"MPA": {"ebno": X, "ber": BER}, "EP": {"ebno": ebno + 1, "ber": BLER}})["EP"]["ebno"] == [
        2,
        3,
        4,
    ]
    assert read({"snr_a": X, "snr_b": ebno + 1, "ber_a": BER, "ber_b": BLER})["b"]["snr"] == [2, 3, 4]
    users = read({"EbN0": X, "SNR": ebno + 5, "BER": [BER, BLER], **other})
    assert users["BER(2,:)"] == {"ebno": X, "snr": [6, 7, 8], "ber": BLER}
    assert read({"EbN0": X, "BER": np.transpose([BER, BLER, BER])})["BER(:,2)"]["ber"] == BLER
    assert (
        read({"table": [X, BER]})
        == read({"table": np.transpose([X, BER])})
        == {"Li 2022": {"db": X, "rate": BER}}
    )
    assert read({"v": X, "Pe": BER, **other}, "ebno=v,ber=Pe") == {"Li 2022": PAIR["MPA"]}
    for variables, message in [
        ({"SNR": X, "Pe": BER, **other}, "no BER, BLER or FER among .*'Pe'.*ber=NAME"),
        ({"BER": BER}, "no Eb/N0 or SNR"),
        ({"snr1": X, "snr2": ebno + 1, "BER": BER}, "could go with 'snr1' or 'snr2'"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(variables)


def item(kind, children=(), special=(), **properties):
    """A graphics object as MATLAB's `handle2struct` describes it."""
    fields = [(name, object) for name in ("type", "handle", "properties", "children", "special")]
    inside = np.array(list(children), fields) if children else np.zeros((0, 0))
    return kind, 1.0, properties or {"Units": "pixels"}, inside, np.array(special, float)


def axes(x_label, y_label, *lines):
    labels = [item("text", String=text) for text in ("SER = 0.1 here", x_label, y_label)]
    return item("axes", [*lines, *labels], [0, len(lines) + 2, len(lines) + 3, 0])


def line(rates, **properties):
    return item("graph2d.lineseries", XData=np.array(X, float), YData=np.array(rates), **properties)


def figure(*children):
    return {"hgS_070000": item("root", [item("figure", children)])[3]}


def store_v73(group, name, value):
    """A struct array is a group with an array of references for each field."""
    refs = group.file.require_group("#refs#")
    if isinstance(value, str):
        group[name] = np.array([[ord(each)] for each in value], "u2")
        group[name].attrs["MATLAB_class"] = np.bytes_("char")
    elif isinstance(value, dict):
        inner = group.create_group(name)
        for field, member in value.items():
            store_v73(inner, field, member)
    elif isinstance(value, np.ndarray) and value.dtype.names and len(value) == 1:
        store_v73(group, name, dict(zip(value.dtype.names, value[0], strict=True)))
    elif isinstance(value, np.ndarray) and value.dtype.names:
        inner = group.create_group(name)
        for field in value.dtype.names:
            members = [store_v73(refs, str(len(refs)), member).ref for member in value[field]]
            inner.create_dataset(field, data=np.array([members], h5py.ref_dtype))
    else:
        group[name] = np.atleast_2d(value).T
    return group[name]


NAMED = [line(BER, DisplayName="MPA"), line(BLER, DisplayName="EP")]
FIGURE = figure(item("uimenu"), axes("$E_{b}/N_{0}$ (dB)", "Bit Error Rate", *NAMED), axes("", "", line(BER)))


def test_a_figure(read, tmp_path):
    assert read(FIGURE) == PAIR
    with h5py.File(tmp_path / "a.fig", "w", userblock_size=512) as file:
        store_v73(file, *next(iter(FIGURE.items())))
    with open(tmp_path / "a.fig", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert plain(read_published(tmp_path / "a.fig")[0]) == PAIR
    legend = item("scribe.legend", String=np.array(["MPA", "EP"], object))
    assert read(figure(axes("Eb/No", "BER", line(BER), line(BLER)), legend)) == PAIR
    assert read(figure(axes("", "", *NAMED))) == UNNAMED
    mixed = [line(BER, DisplayName="MPA, BER"), line(BLER, DisplayName="BLER (MPA)")]
    assert read(figure(axes("EbN0", "BER and BLER", *mixed))) == {"Li 2022": BOTH}
    panels = [axes("EbN0", "BER", NAMED[0]), axes("EbN0", "BLER", line(BLER, DisplayName="MPA"))]
    others = [
        axes("Iterations", "BER", line([0.3, 0.2, 0.1])),
        axes("EbN0", "Capacity", line([0.1, 0.2, 0.3])),
    ]
    assert read(figure(*others, *panels)) == read(figure(*others, *panels), "ebno") == {"Li 2022": BOTH}
    with pytest.raises(ValueError, match="'BER/FER' does not say which rate"):
        read(figure(axes("EbN0", "BER/FER", *NAMED)))


def test_the_librarys_own_tables(read, capsys):
    results = sim.read(path := Path(__file__).parents[1] / "release" / "data" / "study.csv")
    for flags in ([], ["--csv"]):
        assert main(["show", str(path), *flags]) == 0
        found = read(capsys.readouterr().out)
        assert len(found) == len(results)
        for columns, curve in zip(found.values(), results, strict=True):
            expected = [(point.ebno_db, point.ber, point.bler) for point in curve.points]
            np.testing.assert_allclose(np.transpose([columns[name] for name in BOTH]), expected, rtol=0.005)


def test_what_is_drawn_is_printed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(f"dB,BER MPA,FER EP\n{COMMAS}4,0,0")
    overlays = overlays_of(["a.csv", "b.csv"], [], "ebno", ["bler"])
    assert [line.label for each in overlays for line in each.lines("bler", 0)] == ["EP (a)", "EP (b)"]
    assert capsys.readouterr().err.splitlines()[:2] == [
        "a.csv: 'EP': BLER assumed for column 3 'FER EP', Eb/N0 assumed for column 1 'dB'; 3 points, "
        "0.5 at 1 dB to 0.004 at 3 dB; 1 without errors left out",
        "a.csv: left out 'MPA', which has ber, and the figure shows bler: choose the metric ber",
    ]
    with pytest.raises(ValueError, match="has ber, and the figure shows bler"):
        overlays_of(["a.csv:MPA"], [], "ebno", ["bler"])


@pytest.mark.filterwarnings("ignore:line .* is short")
def test_damaged_files_give_curves_or_a_value_error(tmp_path):
    random, path = np.random.default_rng(24), tmp_path / "a"
    samples = [AFF3CT.encode(), f"# BER\nEb/N0 (dB)  MPA  EP\n{TWO}\nEP\n{TWO}".encode()]
    samples += [f"MPA,,EP\nlabel,SNR,BER (%)\n{COMMAS}".encode(), b"SNR;1;2\nBER;0,1;0,01"]
    for variables in (FIGURE, {"SNR": X, "s": {"BER": [BER, BLER]}, "H": scipy.sparse.eye_array(3).tocsc()}):
        scipy.io.savemat(path, variables, appendmat=False)
        samples.append(path.read_bytes())
    pieces = [
        b"",
        *(bytes([each]) for each in b'\n\n  \t,;|"#%-.e019\0\1\5\xff'),
        b"BER",
        b"SNR ",
        b"nan",
        b"1e999",
    ]
    accepted = 0
    for index in range(900):
        data = bytearray(samples[index % len(samples)])
        for _ in range(random.integers(1, 5)):
            start, piece = random.integers(len(data)), pieces[random.integers(len(pieces))]
            data[start : start + (len(piece) if b"MATLAB" in data else random.integers(4))] = piece
        path.write_bytes(data)
        with contextlib.suppress(ValueError):
            for curve in read_published(path)[0]:
                rates = [
                    each for name, each in curve.columns.items() if name in ("ber", "bler", "fer", "rate")
                ]
                assert len({len(each) for each in curve.columns.values()}) == 1
                assert rates and all(((each >= 0) & (each <= 1)).all() for each in rates)
            accepted += 1
    assert 300 < accepted < 900
