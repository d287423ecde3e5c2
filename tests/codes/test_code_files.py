"""Parity-check matrices in the layouts in which they are published. None of this needs TensorFlow."""

import contextlib
import json
import warnings

import galois
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from pages import code_blocks

import nbpc_sionna as nb
from nbpc_sionna import arrays, sim
from nbpc_sionna.cli.entry import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GF = galois.GF(64, irreducible_poly="x^6+x+1", primitive_element=2, compile="python-calculate")
EXPONENTS = np.array([[0, 7, -1, 30, -1, -1], [-1, 61, 5, -1, 18, -1], [44, -1, 9, 12, -1, 3]])
VALUES = np.where(EXPONENTS < 0, 0, np.array(GF(2) ** np.abs(EXPONENTS), int))
SHIFTS = np.array([[1, 0, -1, 3, 0], [2, -1, 4, 0, 0]])
LIFTED = np.block([[np.roll(np.eye(5, dtype=int), s, 1) * (s >= 0) for s in row] for row in SHIFTS])
HAMMING = np.array([[1, 1, 1, 1, 1, 1, 1, 1], *(np.arange(8) >> bit & 1 for bit in range(3))])
ALL_CHECKS = ((np.arange(2, 16)[:, None] >> np.arange(4)) & 1) @ HAMMING % 2


def text_of(lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def lists_of(is_edge, numbers=None, sides="cr", first=1, padded=False, blocks=False, largest=True):
    of = {"c": (is_edge.T, np.transpose(numbers)), "r": (is_edge, numbers)}
    degrees = [is_edge.sum(0), is_edge.sum(1)]
    lines = [[*is_edge.shape[::-1], *[64] * (numbers is not None)], *[list(map(max, degrees))] * largest]
    lists = []
    for marks, values in map(of.get, sides):
        for place, row in enumerate(marks):
            entries = np.c_[np.flatnonzero(row) + first]
            entries = entries if numbers is None else np.c_[entries, values[place][row > 0]]
            lists.append(np.pad(entries, [(0, padded * (marks.sum(1).max() - row.sum())), (0, 0)]))
    body = [each[:, part] for part in (0, 1) for each in lists] if blocks else map(np.ravel, lists)
    return text_of([*lines, *degrees, *body])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="matrix.dat"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


NON_BINARY = [
    {},
    {"padded": True},
    {"sides": "c"},
    {"sides": "r", "largest": False},
    {"sides": "r", "first": 0, "blocks": True, "largest": False},
    {"sides": "r", "blocks": True},
]


@pytest.mark.parametrize("layout", NON_BINARY)
def test_every_list_layout_gives_codewords_of_the_files_own_field(layout, saved):
    is_edge = (VALUES > 0).astype(int)
    code = nb.LdpcCode(saved(lists_of(is_edge, EXPONENTS, **layout)), polynomial=0b1000011)
    words = GF(code.generator().reshape(18, 6, 6) @ (1 << np.arange(6)[::-1]))
    assert not (words[:, None] * GF(VALUES)).sum(axis=-1).any()
    path = saved(lists_of(is_edge, VALUES, **layout))
    assert code == nb.LdpcCode(path, polynomial="x^6+x+1", coefficients="values")
    assert code == nb.LdpcCode(EXPONENTS, polynomial=67, coefficients="exponents")


def test_what_a_file_leaves_open_is_said(saved):
    is_edge, true = (VALUES > 0).astype(int), nb.LdpcCode(VALUES, polynomial=67)
    with pytest.warns(UserWarning, match=r"took GF\(64\) with the polynomial x\^6\+x\^4.*0b1000011"):
        assert nb.LdpcCode(saved(lists_of(is_edge, VALUES)), coefficients="values") == nb.LdpcCode(VALUES, 64)
    with pytest.warns(UserWarning, match=r"polynomial x\^6\+x\+1, as"):
        assert nb.LdpcCode(saved(lists_of(is_edge, EXPONENTS, "r"))) == true
    with pytest.raises(ValueError, match="coefficient 0, which is no value"):
        nb.LdpcCode(saved(lists_of(is_edge, EXPONENTS)), coefficients="values")
    path = saved(lists_of(is_edge, EXPONENTS + 1))
    with pytest.warns(UserWarning, match="as values, though they may be exponents"):
        nb.LdpcCode(path, polynomial=67)
    shifted = nb.LdpcCode(path, polynomial=67, coefficients="exponents")
    np.testing.assert_array_equal(shifted.generator(), true.generator())
    assert nb.LdpcCode(saved(lists_of(is_edge, 5 * is_edge))).q == 64  # every reading is the same code


BINARY = [
    lists_of(LIFTED),
    lists_of(LIFTED, padded=True, sides="c"),
    lists_of(LIFTED, sides="r"),
    lists_of(LIFTED, first=0, largest=False),
    text_of([[5, 2, 5], *SHIFTS]),
    text_of([[5, 2, 5], *SHIFTS, [1] * 5]),
    text_of(LIFTED),
    text_of([LIFTED.shape, *LIFTED]),
    text_of(LIFTED).replace(" ", ""),
    "H = [" + text_of(LIFTED).replace("\n", ";\n") + "];",
    ("Prüfmatrix\r\n" + text_of(LIFTED.astype(float)).replace(" ", ";").replace(".", ",")).encode("utf-16"),
]


@pytest.mark.parametrize("text", BINARY, ids=range(len(BINARY)))
def test_binary_layouts_are_told_by_their_content(text, saved):
    assert nb.LdpcCode(saved(text, "matrix.mat")) == nb.LdpcCode(LIFTED)


def test_arrays_in_files(tmp_path):
    sparse, code = scipy.sparse.csr_matrix(LIFTED), nb.LdpcCode(LIFTED)
    scipy.io.savemat(tmp_path / "a.mat", {"H": sparse.astype(float), "n": 25})
    scipy.io.savemat(tmp_path / "b.mat", {"code": {"H": LIFTED > 0}, "shifts": SHIFTS})
    scipy.sparse.save_npz(tmp_path / "c.npz", sparse)
    np.save(tmp_path / "d.npy", LIFTED)
    assert all(nb.LdpcCode(tmp_path / name) == code for name in ("a.mat", "b.mat:code.H", "c.npz", "d.npy"))
    assert nb.LdpcCode.quasi_cyclic(tmp_path / "b.mat:shifts", 5) == code
    for name, message in [("b.mat", "Name it, as in b.mat:"), ("a.mat:G", "no matrix named 'G', but 'H'")]:
        with pytest.raises(ValueError, match=message):
            nb.LdpcCode(tmp_path / name)


def test_tables_of_shifts(saved):
    code, plain = nb.LdpcCode(LIFTED), saved(text_of(SHIFTS))
    assert nb.LdpcCode.quasi_cyclic(SHIFTS, 5) == nb.LdpcCode.quasi_cyclic(plain, 5) == code
    with pytest.raises(ValueError, match="needs its lifting size"):
        nb.LdpcCode(plain)
    with pytest.raises(ValueError, match="The limits are"):
        nb.LdpcCode.quasi_cyclic(SHIFTS, 20000)
    for column in (0, 2, 4):
        sent = np.arange(5) != column
        path = saved(text_of([[5, 2, 5], *SHIFTS, sent.astype(int)]))
        np.testing.assert_array_equal(nb.LdpcCode(path).generator(), code.generator()[:, sent.repeat(5)])
    with pytest.raises(ValueError, match="lifting=7 contradicts"):
        nb.LdpcCode.quasi_cyclic(path, 7)


def test_the_orientation_is_never_guessed_in_silence(saved):
    path = saved(lists_of(ALL_CHECKS))
    with pytest.warns(UserWarning, match="as written, 14 checks on 8 symbols with 4 free.*transpose=True"):
        code = nb.LdpcCode(path)
    assert (code.k, code.n) == (4, 8) and code == nb.LdpcCode(path, transpose=False) == nb.LdpcCode(
        ALL_CHECKS
    )
    word = arrays.encode(code, [1, 0, 1, 1])
    assert arrays.decode(code, np.where(np.arange(8), 4, -4) * (2 * word - 1)).tolist() == [1, 0, 1, 1]
    assert nb.LdpcCode(path, transpose=True).k == 10
    assert nb.LdpcCode(saved(lists_of(LIFTED.T))) == nb.LdpcCode(LIFTED)
    redundant = np.r_[LIFTED, LIFTED[:1] ^ LIFTED[1:2]]
    with pytest.warns(UserWarning, match="took the matrix transposed.*transpose=False or --no-transpose"):
        assert nb.LdpcCode(saved(text_of(redundant.T))) == nb.LdpcCode(redundant)


def test_flags_and_study_files_name_the_same_code(saved, capsys, monkeypatch):
    path = saved(lists_of((VALUES > 0).astype(int), EXPONENTS + 1), "Code.txt")
    settings = {"ebno": [3], "max_frames": 2}
    code = nb.LdpcCode(path, polynomial=67, coefficients="exponents")
    task = sim.run(sim.Study(code=code, **settings))[0].task
    study = saved('code = "Code.txt"\npolynomial = 0b1000011\ncoefficients = "exponents"', "study.toml")
    assert sim.run(sim.Study.load(study, **settings))[0].task == task
    flags = f"simulate --code {path} --ebno 3 --max-frames 2 --json --coefficients exponents --polynomial"
    for polynomial in ("x^6+x+1", "0b1011011"):
        assert main([*flags.split(), polynomial]) == 0
        assert (task in json.dumps(json.loads(capsys.readouterr().out))) == (polynomial == "x^6+x+1")
    for options in ({"polynomial": 67}, {"code": "ldpc", "lifting": 5}, {"code": path, "reliability": "5g"}):
        with pytest.raises(ValueError, match="has no option"):
            sim.Study(**options, **settings)


def test_the_command_prints_what_was_read(saved, capsys):
    assert main(["code", str(saved(lists_of(ALL_CHECKS))), "--no-transpose"]) == 0
    facts = {line[:16].strip(): line[16:] for line in capsys.readouterr().out.splitlines()}
    assert facts["rank"] == "4 (10 redundant checks)" and facts["code"] == "k=4, n=8, rate 0.5"
    assert (facts["symbols"], facts["checks"], facts["girth"]) == ("8 of degree 7", "14 of degree 4", "4")
    assert main(["code", str(saved("4\nawgn\n0.5\n3 2 1 0\n"))]) == 0
    assert "the most reliable first" in capsys.readouterr().out


def test_damaged_files_give_a_code_or_a_value_error(saved):
    random, is_edge = np.random.default_rng(0), (VALUES > 0).astype(int)
    texts = [*BINARY[:9], *(lists_of(is_edge, EXPONENTS, **each) for each in NON_BINARY), "4\n*\n3 2 1 0"]
    words = ["0", "1", "2", "-1", "-7", "64", "65536", "2147483647", "1e400", "0.5", "x", "", "\n", "1 1"]
    loaded = 0
    for _ in range(800):
        parts = texts[random.integers(len(texts))].replace("\n", " \n ").split(" ")
        for place in random.integers(min(len(parts), random.choice([4, 9999])), size=random.integers(1, 4)):
            parts[place] = random.choice(words)
        path = saved(" ".join(parts[: random.choice([None, None, random.integers(len(parts))])]))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            with contextlib.suppress(ValueError):
                nb.PolarCode(2, 4, 2, None, reliability=path)
            try:
                code = nb.LdpcCode(path)
            except ValueError:
                continue
        _, passed = arrays.decode(
            code, 20 * arrays.encode(code, np.ones(code.k)) - 10, return_crc_status=True
        )
        loaded += int(passed)
    assert 30 < loaded < 400


def test_the_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(code_blocks("docs/code-files.md", "python")), {})
    (commands,) = code_blocks("docs/code-files.md", "sh")
    assert [main(line.split("#")[0].split()[1:]) for line in commands.splitlines()] == [0, 0]
