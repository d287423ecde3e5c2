"""The option `code`."""

import gc
import pickle

import pytest
import tensorflow as tf
from sim.standin import counts

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.sim.studies.identity import task_hash

HAMMING = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n"
HAMMING += "1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"
BOOK = nb.Codebook.named("huawei")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('code = "LDPC"\nk = 20\nn = 48', lambda _: nb.LdpcCode.design(20, 48)),
        (
            'code = "ldpc"\nk = 20\nn = 64\nq = 4\ncrc = "CRC6"\ndesign_seed = 2',
            lambda _: nb.LdpcCode.design(20, 64, 4, "CRC6", seed=2),
        ),
        ('code = "ldpc-5g"\ncrc = "CRC11"', lambda _: nb.LdpcCode.five_g(112, 256, "CRC11")),
        ('code = "none"\nk = 10\ncrc = "CRC6"', lambda _: nb.NoCode(10, "CRC6")),
        ('code = "Ham.alist"', lambda folder: nb.LdpcCode(folder / "Ham.alist")),
        ('code = "polar"\nk = 8\nn = 32', lambda _: nb.PolarCode(8, 32)),
    ],
    ids=["ldpc", "ldpc over GF(4)", "5g", "none", "alist", "polar"],
)
def test_a_name_an_object_and_a_ready_link_are_one_task(tmp_path, text, code):
    (tmp_path / "Ham.alist").write_text(HAMMING)
    (tmp_path / "s.toml").write_text(f"ebno = 1\niterations = 3\n{text}")
    code = code(tmp_path)
    link = nb.Link(code, BOOK, receiver=nb.ReceiverOptions(iterations=3))
    studies = (
        sim.Study.load(tmp_path / "s.toml"),
        sim.Study(ebno=1, code=code, iterations=3),
        sim.Study(ebno=1, link=link),
    )
    for study in studies:
        (plan,) = pickle.loads(pickle.dumps(study))._plans
        assert task_hash(plan.build()) == task_hash(link)
        assert (
            plan.description | {"k": code.k, "n": code.n, "q": code.q, "crc": code.crc, "iterations": 3}
            == plan.description
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"code": "ldpc", "list_size": 4}, "no option 'list_size'"),
        ({"code": "ldpc", "gamma": 2}, "no option 'gamma'"),
        ({"code": "ldpc", "scale": 0.5}, "'maxlog', has no option 'scale'"),
        ({"code": "ldpc-5g", "q": 16}, "has q=2, not 16"),
        ({"code": "ldpc-5g", "design_seed": 1}, "no option 'design_seed'"),
        ({"code": "none", "n": 256}, "has n=112, not 256"),
        ({"code": "none", "inner_iterations": 5}, "no option 'inner_iterations'"),
        ({"code": nb.NoCode(8), "crc": "CRC6"}, "has crc=None"),
        ({"code": "polar", "scheme": "ldpc"}, "either scheme or code"),
        ({"code": "lpdc"}, "Did you mean 'ldpc'"),
    ],
)
def test_no_option_is_ignored(options, message):
    with pytest.raises(ValueError, match=message):
        sim.Study(ebno=1, **options)


def test_an_ldpc_link_runs_and_resumes(tmp_path):
    def study(frames):
        return sim.Study(code="ldpc", k=20, n=48, crc="CRC6", ebno=[0, 12], max_frames=frames, batch_size=16)

    results = sim.run(study(16), tmp_path / "r.csv")
    noisy, clean = results[0].points
    assert noisy.frame_errors > 8 and (clean.frames, clean.frame_errors, clean.block_bits) == (16, 0, 20)
    assert counts(sim.run(study(16), tmp_path / "r.csv")) == counts(results)
    assert sim.read(tmp_path / "r.csv")[0].label == "k=20, n=48, q=2, CRC6, code=ldpc"


def test_a_finished_curve_leaves_no_graph_behind():
    def graphs():
        gc.collect()
        gc.collect()
        return sum(issubclass(type(each), tf.Graph) for each in gc.get_objects())

    study = sim.Study(code="none", k=8, ebno=1, max_frames=1, batch_size=1)
    sim.run(study)
    before = graphs()
    sim.run(study)
    assert graphs() <= before
