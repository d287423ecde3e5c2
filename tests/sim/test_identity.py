import dataclasses

import numpy as np
import pytest
from sim.standin import StandIn

import nbpc_sionna as nb
from nbpc_sionna.sim.studies.identity import task_hash

# Spelt out, so that the pinned hash does not move when a preset is retuned.
RECEIVER = nb.ReceiverOptions(
    **{"detector": "maxlog", "user_messages": "full", "schedule": "parallel", "detector_passes": 1},
    **{"decoder": "maxlog", "list_size": 8, "list_from": 1, "one_path_first": False, "feedback": "list"},
    **{"warm_start": False, "list_trust": 0, "damping": 0.4, "saturation": 10, "hold_below": 0},
    **{"fix_below": 0, "iterations": 5, "stopping": "crc", "lazy_threshold": None},
)


def code(**changes):
    arguments = {"info_positions": [3, 5, 6, 7], "error_rates": np.linspace(0.1, 0, 8), "gamma": 2}
    return nb.PolarCode(8, 16, 4, None, **arguments | changes)


class Link:
    """The attributes of the real link, without TensorFlow."""

    __module__ = "nbpc_sionna.link"

    def __init__(self, **changes):
        self.code, self.book = code(), nb.Codebook.named("huawei")
        self.interleaver = nb.Interleaver.named("symbol", 6, 16, 4)
        self.channel_options, self.receiver_options = nb.ChannelOptions(), RECEIVER
        self.backend, self.ebno_includes_crc = "native", False
        vars(self).update(changes)


def test_the_hash_of_stored_results_never_changes():
    assert task_hash(Link()) == "tbe5b8b7d4287f932"


def test_everything_that_affects_counts_changes_the_hash():
    points = nb.Codebook.named("huawei").points.copy()
    points[0, 0, 1] += 1e-6
    lazy = RECEIVER.replace(lazy_threshold=0.02)
    changes = [
        {},
        {"code": code(info_positions=[4, 5, 6, 7])},
        {"code": code(gamma=1)},
        {"book": nb.Codebook(points)},
        {"interleaver": nb.Interleaver.named("symbol", 6, 16, 4, seed=1)},
        {"channel_options": nb.ChannelOptions(antennas=2)},
        {"receiver_options": RECEIVER.replace(damping=0.41)},
        {"receiver_options": lazy},
        {"receiver_options": lazy, "code": code(error_rates=np.zeros(8))},
        {"ebno_includes_crc": True},
        {"backend": "xla"},
        {"precision": "double"},
    ]
    assert len({task_hash(Link(**change)) for change in changes}) == len(changes)


def test_how_the_positions_were_found_does_not():
    assert task_hash(Link(code=code(design_ebno_db=5, error_rates=np.zeros(8)))) == task_hash(Link())


def test_a_new_option_changes_the_hash_only_when_used():
    later = dataclasses.make_dataclass(
        "Later", [("novelty", int, 0)], bases=(nb.ChannelOptions,), frozen=True
    )
    assert task_hash(Link(channel_options=later())) == task_hash(Link())
    assert task_hash(Link(channel_options=later(novelty=1))) != task_hash(Link())

    class Baseline(Link):
        def get_config(self):
            return {
                "channel": {"fields": self.channel_options.get_config()},
                "name": id(self),
                "trainable": True,
            }

    old, new, used = (
        Baseline(channel_options=each) for each in (nb.ChannelOptions(), later(), later(novelty=1))
    )
    assert task_hash(old) == task_hash(new) != task_hash(used)


def test_other_links_are_known_by_their_config():
    assert task_hash(StandIn(1)) == task_hash(StandIn(1.0)) != task_hash(StandIn(2))
    with pytest.raises(TypeError, match="cannot record a setting of type object"):
        task_hash(StandIn(object()))
