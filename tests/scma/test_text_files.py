import re

import numpy as np
import pytest

from nbpc_sionna import Codebook
from nbpc_sionna.scma.formats import matlab_source, variables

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
TURN = "function y = turned(CB)\nif 0, x = 1; end\nCB = CB * 1i;\ny = CB;\n"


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
        CB.replace(" ", "\n"),
        CB.replace("\n", " "),
        CB.replace("2 2 4 \n0.5 1 0 2", "Title\n2 % users\n\n2 4 0.5\n1 0 2\n"),
        "2020\n" + CB,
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
        ("[1:3 9:-4:0 [] 2:1 0:0.1:0.3]", [[1, 2, 3, 9, 5, 1, 0, 0.1, 0.2, 0.3]]),
        ("[1 2 3; 4 5 6]; x = [x(:, end:-1:1) -x([2 1], end - 1)]", [[3, 2, 1, -5], [6, 5, 4, -2]]),
        (
            "[1 2 3; 4 5 6]; x = [x(:).' x(end) x([2 3]) x(1, x(end, 1) - 3)]",
            [[1, 4, 2, 5, 3, 6, 6, 4, 2, 1]],
        ),
        ("[1; 2; 3]; x = x(end:-1:2)", [[3], [2]]),
        (
            "cat(3, [1 2], [3 4]); x = [x(:, :); x(:, :, end) x(1, 2, 1) x(1, end)]",
            [[1, 2, 3, 4], [3, 4, 2, 4]],
        ),
        ("[]; x(2, :) = [1 2]; x(:, end + 1) = [3 4]; x(1, 1:2) = 7", [[7, 7, 3], [1, 2, 4]]),
        ("[fliplr([1 2; 3 4]) flipud([1; 2])]", [[2, 1, 2], [4, 3, 1]]),
        (
            "{1, [2 3]}; x{end + 1} = 4; x{2}(1, 2) = 5; y = x; y{1} = 0; x = [x{:} y{1, 1}]",
            [[1, 2, 5, 4, 0]],
        ),
        ("struct('a', 1, 'b', 'text'); x.c(2).d = 3; x = [x.a x.c(2).d]", [[1, 3]]),
        ("[" + "i " * 10_001 + "]; x = x(end)", [[1j]]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_expressions_mean_what_they_do_in_matlab(expression, value):
    found = matlab_source.read(f"x = {expression}")["x"]
    np.testing.assert_allclose(found, np.array(value, complex), atol=1e-12, strict=True)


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
        "C = cell(1, 2);" + re.sub(r"CB\(:,:,(.)\)", r"C{1,\1}", SOURCE) + "CB = cat(3, C{:});",
        re.sub(r"CB\(:,:,(.)\)", r"user(\1).book", SOURCE.replace("CB = zeros(2, 4, 2);", "")),
        SOURCE.replace("CB", "cfg.CB") + "cfg.h = randn(2); for n = 1:2, cfg.ber(n) = f(cfg); end",
        "Codebook for 2 users\n" + SOURCE + "figure\nhold on\nCB\nplot(CB(:)); x = load('a.mat');",
        *(
            f"j = 3; CB = 1;\n{clear}\n{SOURCE}"
            for clear in ("clear", "clear all", "clearvars", "clear('j')")
        ),
        "j = 3; CB = zeros(2, 4, 3); clear C* j\n" + SOURCE.replace("CB = zeros(2, 4, 2);", ""),
        "j = 3; a = 1; clearvars -except a\n" + SOURCE + "CB = a * CB; clear a cb",
        SOURCE + "#{\nCB = 1i * CB;\n#}",
        SOURCE + TURN,
        SOURCE + "CB = turned(-1i * CB);\n" + TURN,
        f"function CB = book\n{SOURCE}{TURN}",
        f"function CB = book\n{SOURCE}end\n{TURN}end",
        f"function CB = book(n)\narguments\n n = 1\nend\nif n > 1, return, end\n{SOURCE}end",
        f"function other\nj = 3;\nend\n{SOURCE}",
        f"CB = book();\nfunction CB = book()\n{SOURCE}end",
        f"runs = 3; simulate(runs);\nfunction simulate(runs)\n{SOURCE}end",
        SOURCE + "CB = conj(CB);\nfunction x = conj(x)\nend",
    ],
    ids=lambda value: value[:12] + value[-20:],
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
        (SOURCE + "CB(CB == 3) = 0;", "line 8: unexpected '=='"),
        *(
            (SOURCE + statement, "line 8: this statement may change CB")
            for statement in (
                *("load other.mat", "eval('CB = 0')", "normalise", "run('a.m')", "x = evalc(command)"),
                *("clear -regexp C", "clear(name)", "if x, clear CB, end", "if x clear CB, end"),
                "change(1)\nfunction change(x)\nassignin('caller', 'CB', x)",
            )
        ),
        (SOURCE + "clear", "found no codebook"),
        (SOURCE + "CB++", "line 8: unexpected"),
        (SOURCE + "if x, return, end\nCB = 1i * CB;", "line 9: a loop or condition"),
        (SOURCE + "do\nCB = 1i * CB;\nuntil x", "line 9: a loop"),
        ("for (j = 1:2)\nend\n" + SOURCE, "line 1: a loop"),
        ("function CB = book(j)\n" + SOURCE, "line 1: j is an input"),
        (
            f"function CB = book\n{SOURCE}turn();\nfunction turn\nCB = 1i * CB;\nend\nend",
            "turn assigns CB too",
        ),
        (f"global CB\n{SOURCE}turn();\nfunction turn\nglobal CB\nCB = 1i * CB;\nend", "turn assigns CB too"),
        ("CB = f(1);\nfunction x = f(x)\nx = f(x);\nend", "nested too deep"),
        (SOURCE.replace("CB", "s.CB") + "s.base = s.CB; s.CB = f(s.CB);", r"'s.CB'.*line 8: f\("),
        (SOURCE.replace("CB", "s.CB") + "s.(name) = 0;", "'s' that cannot be read"),
        ("CB{1} = [1 -1]; CB{3} = [1i -1i];", "'CB' is not a full numeric array"),
        ("CB{1} = [1 -1]; CB{2} = f(2);", r"'CB' cannot be read \(line 1: f"),
        ("CB = {[1 -1], [1i -1i]; [2 -2], [2i -2i]};", "one row or one column"),
        (SOURCE + "CB = CB(:, 1:5, :);", "exceeds the size"),
        (SOURCE + "CB(:, :, 2) = [];", "cannot take a value"),
        ("CB = 1:1e12", "limit of 256 MiB"),
        ("CB{1e9} = 1", "limit of 256 MiB"),
        ("j = rand(1);\n" + SOURCE, "line 1: rand"),
        (SOURCE.replace("0 0 0 0", "0 0 0"), "line 5: a row has 3 elements, not 4"),
        (SOURCE.replace("2i", "2x"), "line 4: unexpected 'x'"),
        (SOURCE.replace("CB", "mine").replace("2i", "x"), "'mine'.*line 4: 'x' is not defined"),
        (SOURCE.replace("(2, 4, 2)", "(2, 4, 3)"), "user 2 are all zero"),
        (SOURCE.replace("(2, 4, 2)", "(4, 4, 2)"), r"line 5: a part of size \(4, 4, 1\)"),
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


@pytest.mark.parametrize(
    "text",
    [
        "C = [1 3 -3 -1; 0 0 0 0; 0 0 0 0; 1 3 -3 -1; 1i 3i -3i -1i; 1 3 -3 -1];",
        "A = [1 3]; A = [A -A(:,end:-1:1)]; Z = 0 * A; CB = {[A; Z], [Z; A], [1i*A; A]};",
        "A = [1 3 -3 -1]'; Z = 0 * A; CB = cat(3, [A Z], [Z A], [1i*A A]) / sqrt(20 / 3);",
    ],
)
def test_users_in_rows_or_cells_and_mirrored_codewords(load, text):
    graph = np.array([[1, 0], [0, 1], [1j, 1]])
    expected = Codebook(graph[:, None] * np.array([1, 3, -3, -1])[:, None])
    np.testing.assert_allclose(load(text).points, expected.points)


def test_source_is_never_run(load, tmp_path):
    assert load(f"system('touch {tmp_path}/ran');\n!touch {tmp_path}/ran\n{SOURCE}") == BOOK
    assert not (tmp_path / "ran").exists()


def test_the_text_limit_holds_for_loading_and_saving(load, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="limit of 4 MiB"):
        load(CB + " " * variables.MAX_TEXT_BYTES, "a.cb")
    monkeypatch.setattr(variables, "MAX_TEXT_BYTES", 100)
    with pytest.raises(ValueError, match="as text is larger"):
        BOOK.save(tmp_path / "b.cb")
