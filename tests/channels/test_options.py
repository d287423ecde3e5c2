import argparse
import json
import subprocess
import sys

import pytest

from nbpc_sionna import ChannelOptions
from nbpc_sionna.cli.flags import add_options, given_options
from nbpc_sionna.sim.studies import options as flat


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("tdl_a", {}, "Did you mean 'tdl-"),
        (None, {}, "channel must be one of"),
        ("tdl-a", {"delay_spread": 100}, r"delay_spread \(seconds\)"),
        ("tdl-a", {"carrier_frequency": 3.5}, r"carrier_frequency \(Hz\)"),
        ("tdl-a", {"subcarrier_spacing": 30}, r"subcarrier_spacing \(Hz\)"),
        ("tdl-a", {"speed": float("nan")}, "speed"),
        ("tdl-a", {"estimation": "ls", "pilot_symbols": 0}, "needs pilot_symbols"),
        ("awgn", {"user_powers_db": 3}, "one number per user"),
        ("awgn", {"user_powers_db": [0, "3"]}, "user_powers_db must be a number"),
        ("rayleigh", {"estimation": "ls"}, "estimation has no effect on the channel 'rayleigh'"),
        ("umi", {"delay_spread": 1e-6}, "delay_spread has no effect"),
        ("block-rayleigh", {"speed": 3}, "speed has no effect"),
    ],
)
def test_bad_options_are_named(model, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ChannelOptions(model, **changes)


def test_config_survives_json():
    options = ChannelOptions("CDL-C", user_powers_db=[0, -3], estimation="LS", speed=3, subcarriers=72)
    assert ChannelOptions.from_config(json.loads(json.dumps(options.get_config()))) == options


def test_an_object_cannot_be_stored():
    with pytest.raises(TypeError, match="only named channels"):
        ChannelOptions(lambda *_: None).get_config()


def test_flags_reach_the_options():
    parser = argparse.ArgumentParser()
    add_options(parser, "channel", flat.CHANNEL)
    words = [
        "--channel",
        "tdl-a",
        "--delay-spread",
        "3e-7",
        "--downlink",
        "--user-powers-db",
        "0,-3",
        "--estimation",
        "ls",
    ]
    assert flat.channel_of(given_options(parser.parse_args(words), flat.CHANNEL)) == ChannelOptions(
        "tdl-a", delay_spread=3e-7, downlink=True, user_powers_db=(0, -3), estimation="ls"
    )
    assert all(option.help for option in flat.CHANNEL)


def test_tensorflow_is_not_imported():
    script = "import sys, nbpc_sionna as nb; nb.ChannelOptions('umi'); sys.exit('tensorflow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
