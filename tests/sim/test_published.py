import numpy as np
import pytest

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


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "Li 2022.txt").write_bytes(text.encode(encoding))
        return read_published(tmp_path / "Li 2022.txt")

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
    found = read(text, encoding)
    assert found.label == "Li 2022" and set(found.columns) == set(names.split())
    np.testing.assert_allclose([found.columns[name] for name in names.split()], [PLACES, RATES])


def test_aff3ct(read):
    found = read(AFF3CT)
    assert found.label == "Polar (64,32)"
    columns = {name: column.tolist() for name, column in found.columns.items()}
    assert columns == {"snr": [-3.51, -1.76, -0.01], "ebno": PLACES, "ber": RATES, "fer": [0.5, 0.1, 2e-4]}
    assert read(AFF3CT.split("[trace]")[1]).columns["ber"].tolist() == RATES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no lines of two numbers"),
        ("1 0.1 0.5\n2 0.01 0.2", "two columns, or the headings"),
        (AFF3CT.replace("Eb/N0", "EP").replace("Es/N0", "ROP"), "the headings Eb/N0 or SNR"),
        ("1,-1\n2,-3", "line 1 has '-1' where an error rate"),
        ("ebno,ber\n(0.5),0.2\n1,0.1\n2,0.01", r"line 2 has '\(0.5\)' where a number of dB"),
        ("ebno,ber\n#N/A,0.2\n1,0.1\n2,0.01", "line 2 has an error rate and no number of dB"),
        ("1,0.1\n2,oops\n3,0.01", "line 2 has 'oops'"),
        ("1,0.1\n2,0.01\n1,0.2", "line 3 repeats 1 dB"),
        ("ebno,BER,BER\n1,0.1,0.2", "several columns of ber"),
        ("1,0.1\n" * 20_001, "more than 20,000 lines"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_names_its_cause(read, text, message):
    with pytest.raises(ValueError, match=f"Li 2022.txt: .*{message}"):
        read(text)
