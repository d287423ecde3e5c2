import numpy as np
import pytest

from nbpc_sionna import files
from nbpc_sionna.files import tables

ROWS = [[8, 4], [1, 0, -1, 52], [3, 0, 0, 7]]
TEXT = "8 4\n1 0 -1 52\n3 0 0 7\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace("\n", "\r"),
        *(TEXT.replace(" ", separator) for separator in (",", ", ", ";", "\t", " | ")),
        "Müller's code (8,4), rate 0.5\n\n" + TEXT.replace("\n", " % 1 2\r\n;;\r\n") + "The end",
        "[1] MacKay; 2003\n" + TEXT.replace("-", "\u2013"),
        '"8","4",,\n"1","0","-1","52"\n3,0,0,7',
        "8 4\n1,0 -1,52\n3,0 0,7",
        "8,0;4,0\n1,00;0;-1;52,0\n3;0;0;7",
        "8.0e+00 4.0e+00\n1. 0. -1. 5.2e1\n3 0 0 7",
        "H = [8 4; 1 0 -1 52;\n3 0 0 7];",
        "[[8, 4], [1, 0, -1, 52], [3, 0, 0, 7]]",
    ],
)
def test_whole_numbers_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    table = tables.table(files.read(tmp_path / "a", 1000, 1000), whole=True)
    assert [row.tolist() for row in table.integers()] == ROWS


def test_rows_and_notes_know_their_lines():
    table = tables.table("Title\n\n0,5 1,5 # first\nNext block\n2 3")
    assert [(row.line, row.values.tolist()) for row in table.rows] == [(3, [0.5, 1.5]), (5, [2, 3])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("-1", "l"), "line 2: 'l' is not a finite number"),
        ("1 O 0 1\n0 1 1 0", "line 1: 'O'"),
        ("#DIV/0!,0,0,1\n0,1,1,0", "line 1: '#DIV/0!'"),
        ("about 1,0,0,1\n0,1,1,0", "line 1: 'about'"),
        ("1,0,0,1\n0,1,1,#N/A", "line 2: '#N/A'"),
        ("1 0 0 1\n0 1 nan 0", "line 2: 'nan'"),
        (TEXT.replace("3", "3.5"), "line 3: 3.5 is not a whole number"),
        ("1 1e999", "line 1: inf is not a whole number"),
        ("\n" * (tables.MAX_LINES + 1), "more than 1,000,000 lines"),
    ],
    ids=lambda value: value[:12],
)
def test_a_damaged_row_is_not_dropped(text, message):
    with pytest.raises(ValueError, match=message):
        np.concatenate(tables.table(text, whole=True).integers())
