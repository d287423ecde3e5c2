import numpy as np
import pytest

from nbpc_sionna import Codebook
from nbpc_sionna.scma.formats import limits, matlab_source

BOOK = Codebook([[[0.5 + 1j, 0], [-1.5, 0], [2j, 0], [3, 0]], [[1, 2], [3, 4], [5, 6], [7, -0.25j]]])
CB = "2 2 4 \n0.5 1 0 2 -1.5 0 3 0\n0 0 0 0 0 0 0 0\n1 0 5 0 3 0 7 0\n2 0 6 0 4 0 0 -0.25\n"
SOURCE = """% Codebook for 2 users, by Müller [1
CB = zeros(2, 4, 2);
CB(:,:,1) = [ 0.5+1j*1  -1.5 ... the rest follows
              2i 3;   % it's resource 1
              0 0 0 0 ];
CB(:,:,2) = [1, 3, 5, 7
             2, 4, 6, -j*2.5e-1];
"""


@pytest.fixture
def load(tmp_path):
    def load(text, name="book.m", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return Codebook.load(tmp_path / name, **options)

    return load


def test_cb_labels_count_from_the_least_significant_bit(load, tmp_path):
    assert load(CB, "a.cb") == BOOK
    Codebook(np.arange(8).reshape(1, 8, 1)).save(tmp_path / "a.cb")
    real = np.loadtxt(tmp_path / "a.cb", skiprows=1)[::2]
    np.testing.assert_allclose(7 * real / real.max(), [0, 4, 2, 6, 1, 5, 3, 7])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    assert load(SOURCE.replace("\n", newline), encoding=encoding) == BOOK
    assert load(CB.replace("\n", newline), "a.cb", encoding) == BOOK


@pytest.mark.parametrize(
    "text",
    [
        "My codebook [1], M=4\n\n" + CB.replace("\n", " # note\n\n"),
        CB.replace(" ", "\t"),
        CB.replace(" ", ","),
        CB.replace(" ", ", "),
        CB.replace(".", ","),
        CB.replace(".", ",").replace(" ", ";"),
        CB.replace("-", "\u2212").replace(" ", "\u00a0"),
    ],
)
def test_cb_as_people_save_it(load, text):
    assert load(text, "a.txt") == BOOK


@pytest.mark.parametrize(
    "text, message",
    [
        (CB + "1", "need 32 numbers, found 33"),
        (CB.replace("-1.5", "nan"), "line 2: 'nan' is not a finite number"),
        (CB.replace("2 2 4", "2 2 3"), "power of two"),
        (CB.replace("2 2 4", ""), "such as '6 4 4'"),
        (CB.replace("2 2 4", "999999999 999999999 4"), "found 32"),
        ("", "empty"),
        ("\0\0\0\1\2", "found no codebook"),
        ("# Created by Octave 9\n", "save -v7"),
    ],
)
def test_bad_cb_files_name_the_cause(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text, "a.cb")


@pytest.mark.parametrize(
    "expression, value",
    [
        ("[1 -2 + 3 -4i]", [[1, 1, -4j]]),
        ("[1 - 2, 1-2 1- 2 1 +2j]", [[-1, -1, -1, 1, 2j]]),
        ("[-0.18-1j*0.13 .5E1 1.d2 2*i]", [[-0.18 - 0.13j, 5, 100, 2j]]),
        ("[1 ...\n -2;\n\n 3,4,;]", [[1, -2], [3, 4]]),
        ("[pi (1 -2)]", [[np.pi, -1]]),
        ("[-2^2 2^-1 2^3^2 1/2i]", [[-4, 0.5, 64, -0.5j]]),
        ("[sqrt(-1) exp(1j*pi/2) complex(1, 2) conj(1i)]", [[1j, 1j, 1 + 2j, -1j]]),
        ("[[1i 2]' [1i 2].']", [[-1j, 1j], [2, 2]]),
        ("[1 2; 3 4] * [1; 1] / 2", [[1.5], [3.5]]),
        ("1./[1 2].^2", [[1, 0.25]]),
        ("cat(3, [1 2], [3 4])", [[[1, 3], [2, 4]]]),
    ],
)
def test_expressions_mean_what_they_do_in_matlab(expression, value):
    np.testing.assert_allclose(matlab_source.read(f"x = {expression}")["x"], value, atol=1e-12, strict=False)


@pytest.mark.parametrize(
    "text",
    [
        f"function CB = book()\n{SOURCE}end\n",
        f"clear; clc\n{SOURCE}%{{\nCB(:,:,1) = zeros(2, 4);\n%}}\ndisp('CB = 0; % (')",
        SOURCE
        + "[K, M, J] = size(CB);\nfor n = 1:J\n if n == 1, x(end) = CB(1); end\nend\nCB = CB / sqrt(2);",
        SOURCE + "return\nCB = 0;",
        SOURCE + "s.CB = 0; CB(:,:,2) = CB(:,:,2);",
        SOURCE.replace("CB = zeros(2, 4, 2);", "").replace("CB(:,:,1)", "C{1}").replace("CB(:,:,2)", "C{2}"),
    ],
)
def test_the_codebook_is_found_in_a_script(load, text):
    np.testing.assert_allclose(load(text).points, BOOK.points)


@pytest.mark.parametrize(
    "text, message",
    [
        (SOURCE + "CB = normalise(CB);", r"line 8: normalise\(...\) would have to be run"),
        (SOURCE + "for n = 1:2\nCB(:,:,n) = n * CB(:,:,n);\nend", "line 9: a loop"),
        (SOURCE + "if x CB = 2 * CB; end", "line 8: a loop or condition"),
        (SOURCE + "[a, CB] = f();", "line 8: this statement"),
        (SOURCE + "CB(1,1,1) = 0;", "line 8: unexpected '1'"),
        ("j = rand(1);\n" + SOURCE, "line 1: rand"),
        (SOURCE.replace("0 0 0 0", "0 0 0"), "line 5: a row has 3 elements, not 4"),
        (SOURCE.replace("2i", "2x"), "line 4: unexpected 'x'"),
        (SOURCE.replace("CB", "mine").replace("2i", "x"), "'mine'.*line 4: 'x' is not defined"),
        (SOURCE.replace("(2, 4, 2)", "(2, 4, 3)"), "user 2 are all zero"),
        (SOURCE.replace("(2, 4, 2)", "(4, 4, 2)"), "page 1 of CB has size"),
        (SOURCE[:-3], "line 6: '\\[' is never closed"),
        ("CB = zeros(1e5, 1e5, 1e5)", "limit of 256 MiB"),
        ("CB = " + "(" * 1000 + "1" + ")" * 1000, "nested"),
        ("CB = " + "[" * 1000 + "1" + "]" * 1000, "nested"),
        ("Dear colleague", "found no codebook"),
    ],
    ids=lambda value: value[-25:],
)
def test_source_that_cannot_be_taken_at_its_word_is_refused(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_source_is_never_run(load, tmp_path):
    assert load(f"system('touch {tmp_path}/ran');\n!touch {tmp_path}/ran\n{SOURCE}") == BOOK
    assert not (tmp_path / "ran").exists()


def test_the_text_limit_holds_for_loading_and_saving(load, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="limit of 4 MiB"):
        load(CB + " " * limits.MAX_TEXT_BYTES, "a.cb")
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 100)
    with pytest.raises(ValueError, match="as text is larger"):
        BOOK.save(tmp_path / "b.cb")
