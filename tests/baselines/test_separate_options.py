"""An option of a separate receiver takes effect or is refused."""

import pytest

from nbpc_sionna import sim
from nbpc_sionna.baselines import make_spec


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("uncoded", {"iterations": 6, "detector_passes": 2}),
        ("uncoded", {"stopping": "never"}),
        ("polar-separate", {"damping": 0.5}),
        ("nb-polar-separate", {"warm_start": True, "schedule": "serial"}),
    ],
)
def test_an_option_without_effect_is_refused_and_the_right_one_named(scheme, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*detector_passes"):
        make_spec(scheme, k=16, n=64, **options)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("uncoded", {"detector_passes": 1}),
        ("polar-separate", {"iterations": 3, "damping": 0.5}),
        ("polar-separate", {"schedule": "serial", "damping": 0.5}),
    ],
)
def test_the_others_reach_the_receiver(scheme, options):
    receiver = make_spec(scheme, k=16, n=64, **options).receiver
    assert {name: getattr(receiver, name) for name in options} == options


def test_the_iterations_of_an_uncoded_link_are_its_detectors():
    curves = [{"iterations": 1}, {}, {"iterations": 6}]
    one, six = sim.run(
        sim.Study(scheme="uncoded", k=64, ebno=8, max_errors=None, max_frames=99, curves=curves)
    )
    assert one.options["detector_passes"] == 1 and one.points[0].ber > 3 * six.points[0].ber > 0
