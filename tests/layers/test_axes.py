"""No input's meaning depends on two axes having equal lengths."""

import numpy as np
import pytest
from oracles import complex_normal

import nbpc_sionna as nb
from nbpc_sionna import arrays

BOOK, RANDOM = nb.Codebook.design(4, 4, 4), np.random.default_rng(0)
Y, VALUES = (
    complex_normal(RANDOM, 4, 4, 4, 4),
    np.array([0.1, 0.5, 2, 9]),
)  # batch, A, E, K, J and M are all 4
DETECTORS = {
    "layer": nb.SCMADetector(BOOK),
    "arrays": lambda *inputs, **named: arrays.detect(BOOK, *inputs, **named),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("interface", DETECTORS)
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_a_variance_along_the_first_axis_is_per_frame(interface, rank):
    expected = [arrays.detect(BOOK, y, 1, no) for y, no in zip(Y, VALUES, strict=True)]
    np.testing.assert_allclose(
        DETECTORS[interface](Y, 1, VALUES.reshape(4, *[1] * (rank - 1))), expected, atol=1e-3
    )


def test_it_is_per_frame_at_other_batch_sizes_too():
    arrays.detect(BOOK, Y[:3], 1, VALUES[:3, None])
    with pytest.raises(ValueError, match="one value per frame"):
        arrays.detect(BOOK, Y[:3], 1, VALUES[:, None])


@pytest.mark.parametrize(
    ("name", "shape", "reading"),
    [
        ("h", [4], "K"),
        ("h", [4, 1, 1], "J, E, K"),
        ("err_var", [4, 1], "E, K"),
        ("prior", [4, 1, 4], "J, E, M"),
        ("no", [4, 4], "E, K"),
    ],
)
def test_an_input_that_could_be_meant_per_frame_says_how_it_is_read(name, shape, reading, recwarn):
    values = RANDOM.uniform(0.5, 1, shape)
    smaller = arrays.detect(BOOK, Y[:3], **{"h": 1, "no": 1, name: values})
    assert not recwarn
    with pytest.warns(UserWarning, match=rf"{name} of shape .* is read as \[{reading}\]"):
        np.testing.assert_array_equal(arrays.detect(BOOK, Y, **{"h": 1, "no": 1, name: values})[:3], smaller)
