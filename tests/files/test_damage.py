import contextlib
import io

import numpy as np
import scipy.io
import scipy.sparse

from nbpc_sionna import files
from nbpc_sionna.files import arrays, tables

MATRIX = scipy.sparse.csc_array([[1.0, 0, 0, 5], [0, 2, 3, 0]])


def test_damaged_files_are_read_or_give_a_value_error():
    random, read = np.random.default_rng(24), 0
    scipy.io.savemat(mat := io.BytesIO(), {"H": MATRIX, "code": {"name": "text", "mask": MATRIX > 0}})
    scipy.sparse.save_npz(npz := io.BytesIO(), MATRIX, compressed=False)
    samples = [mat.getvalue(), npz.getvalue(), b"Title\n8 4 # sizes\nH = [1,0 2;\n3 -1 4e0]\n0,5;1\n"]
    for index in range(1500):
        data = np.frombuffer(samples[index % 3], np.uint8).copy()
        places = random.integers(len(data), size=random.integers(1, 4))
        data[places] = random.choice(list(b"\0\1\2\5\x09\x10\x7f\xff\n ,;.-e9[]%"), len(places))
        with contextlib.suppress(ValueError):
            found = files.parse(data.tobytes(), 1 << 20, 1 << 20)
            if isinstance(found, str):
                assert all(len(row.values) for row in tables.table(found).rows)
            else:
                for matrix in filter(scipy.sparse.issparse, arrays.leaves(found).values()):
                    assert (matrix.row < matrix.shape[0]).all() and (matrix.col < matrix.shape[1]).all()
            read += 1
    assert 500 < read < 1500
