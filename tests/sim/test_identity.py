import dataclasses

import numpy as np
import pytest
from sim.standin import StandIn

import nbpc_sionna as nb
from nbpc_sionna import baselines, sim
from nbpc_sionna.sim.results.outdated import outdated
from nbpc_sionna.sim.results.rows import Row
from nbpc_sionna.sim.results.store import Store
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.spec import corrections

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


BOOK = nb.Codebook.named("huawei")


def make(kind=nb.Link, **changes):
    return kind(**{"code": code(), "book": BOOK, "receiver": RECEIVER} | changes)


def test_the_hash_of_stored_results_never_changes():
    assert task_hash(make()) == "tbe5b8b7d4287f932"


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
        {"channel": nb.ChannelOptions(antennas=2)},
        {"receiver": RECEIVER.replace(damping=0.41)},
        {"receiver": lazy},
        {"receiver": lazy, "code": code(error_rates=np.zeros(8))},
        {"ebno_includes_crc": True},
        {"backend": "xla"},
        {"precision": "double", "backend": "xla"},
        {"code": nb.LdpcCode.design(8, 16)},
        {"code": nb.LdpcCode.design(8, 16, seed=1)},
        {"code": nb.NoCode(16)},
    ]
    assert len({task_hash(make(**change)) for change in changes}) == len(changes)


def test_how_the_positions_were_found_does_not():
    assert task_hash(make(code=code(design_ebno_db=5, error_rates=np.zeros(8)))) == task_hash(make())


def test_a_new_option_changes_the_hash_only_when_used():
    later = dataclasses.make_dataclass(
        "Later", [("novelty", int, 0)], bases=(nb.ChannelOptions,), frozen=True
    )
    assert task_hash(make(channel=later())) == task_hash(make())
    assert task_hash(make(channel=later(novelty=1))) != task_hash(make())

    class Baseline:
        def __init__(self, channel_options):
            self.channel_options = channel_options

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
    with pytest.raises(ValueError, match=r"needs a label.*a setting of type object"):
        task_hash(StandIn(object()))


class Louder(nb.Link):
    def __init__(self, gain=1.0, **arguments):
        super().__init__(**arguments)
        self._gain = gain

    def noise_variance(self, ebno_db):
        return super().noise_variance(ebno_db) / self._gain


def test_a_subclass_needs_a_label_or_a_whole_config():
    class Forgetful(Louder):
        def get_config(self):
            return super().get_config()

    class Whole(Louder):
        def get_config(self):
            return super().get_config() | {"gain": self._gain}

    for kind, cause in ((Louder, "Louder is a subclass"), (Forgetful, "the argument gain")):
        with pytest.raises(ValueError, match=f"needs a label.*{cause}"):
            sim.Study(link=make(kind), ebno=1)
    cases = [({}, "a"), ({}, "b"), ({"gain": 2}, "a"), ({"channel": "rayleigh"}, "a")]
    assert len({task_hash(make(Louder, **change), label) for change, label in cases}) == len(cases)
    assert task_hash(make(Louder), "a") == task_hash(make(Louder), "a")
    assert task_hash(make(Whole)) == task_hash(make(Whole), "a") != task_hash(make(Whole, gain=2))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("receiver_options", lambda link: nb.ReceiverOptions()),
        ("receiver", lambda link: nb.JIDDReceiver(link.transmitter, "soft")),
        ("receiver", lambda link: nb.JIDDReceiver(link.transmitter, RECEIVER, detector=print)),
        ("channel", lambda link: make(channel="rayleigh").channel),
        ("channel", lambda link: print),
        ("code", lambda link: code(gamma=1)),
        ("noise_variance", lambda link: print),
    ],
)
def test_a_link_that_was_changed_needs_a_label(name, value):
    link = make()
    setattr(link, name, value(link))
    with pytest.raises(ValueError, match=f"needs a label.* {name} "):
        task_hash(link)
    assert task_hash(make()) != task_hash(link, "a") != task_hash(link, "b")


def test_corrections_mark_the_tasks_that_they_touch(monkeypatch):
    def marks(link):
        return task_hash(link).split("-")[1:]

    moving = nb.ChannelOptions("cdl-a", speed=3)
    assert (
        marks(make(channel=moving))
        == marks(baselines.make_link("ldpc", 8, 16, channel=moving))
        == ["doppler"]
    )
    for change in ({"speed": 0}, {"downlink": True}, {"model": "tdl-a"}):
        assert not marks(make(channel=dataclasses.replace(moving, **change)))
    assert not marks(make(receiver="soft"))
    short, punctured = (
        nb.PolarCode(12, 24, 4, None, rate_matching=mode, trials=50) for mode in ("auto", "puncture")
    )
    assert marks(make(code=short, receiver="soft")) == ["shortened"] and not marks(make(code=short))
    assert not marks(link := make(code=punctured, receiver="soft"))
    assert not outdated("t12", sim.Study(link=link, ebno=0)._plans[0].description, [])
    twice = nb.Codebook(np.concatenate([BOOK.points, BOOK.points[:1]]))
    assert marks(make(book=twice, activity=0.5)) == ["shared"]
    assert not marks(make(book=twice, activity=0.5, activity_known=True)) + marks(make(activity=0.5))
    assert not marks(make(receiver="adaptive"))
    monkeypatch.setattr(corrections, "choose_detector", lambda *_, **__: "ep")
    assert marks(make(receiver="soft")) == ["ep"] and not marks(make())


@pytest.mark.parametrize(
    ("options", "mark", "cause"),
    [
        ({"channel": "rma", "speed": 3}, "doppler", "Doppler"),
        ({"n": 200, "detector": "exact"}, "shortened", "too sure of its words"),
        ({"channel": "cdl-d"}, "phase", "line of sight"),
        ({"scheme": "uncoded"}, "unchecked", "nothing checks"),
        ({"crc": "none", "accept_below": 1e-3}, "accepted", "too many wrong blocks"),
        ({"k": 111, "accept_below": 0.5}, "accepted", "too many wrong blocks"),
        ({"codebook": "design:6,4,16"}, "exact", "'auto' was 'ep'"),
        ({"codebook": "design:6,4,16", "scheme": "ldpc"}, "exact", "'auto' was 'ep'"),
    ],
)
def test_counts_from_before_a_correction_are_told_apart(tmp_path, monkeypatch, options, mark, cause):
    def store(name, task):
        Store(tmp_path / name).append([Row(task, 0, 1, 0, sim.Point(ebno_db=0.0, frames=5), described)])
        return tmp_path / name

    monkeypatch.setattr(corrections, "choose_detector", lambda *_, **__: "exact")
    described = sim.Study(ebno=0, label="A", **options)._plans[0].description
    old, new = store("old.csv", "t12"), store("new.csv", f"t12-{mark}")
    with pytest.warns(UserWarning, match=f"'A' are from before a correction.*{cause}"):
        assert sim.read(old)["A"].outdated
    with pytest.warns(UserWarning, match="before a correction"):
        both = sim.read(old, new)
    assert [(curve.label, bool(curve.outdated), curve.points[0].frames) for curve in both] == [
        ("A (outdated)", True, 5),
        ("A", False, 5),
    ]
