"""What each tutorial concludes, checked on the files that it leaves. A function is named after its page."""

from nbpc_sionna import sim


def needed(path, option, values, **target):
    """The Eb/N0 at the target of the curve that has each of these values."""
    results = sim.read(path)
    return [results.select(**{option: value})[0].ebno_at(**target).ebno_db for value in values]


def study_3gpp():
    one, two, four = (sim.read("pilots.csv").select(pilot_symbols=count)[0] for count in (1, 2, 4))
    assert one.options["n"] > two.options["n"] > four.options["n"]
    assert min(point.bler for point in one.points) > 0.1
    assert two.snr_at(bler=0.1).high < four.snr_at(bler=0.1).low


def own_decoder():
    labels = "BCJR, no feedback", "BCJR in the loop", "Polar"
    alone, in_the_loop, polar = needed("decoders.csv", "label", labels, bler=1e-2)
    assert 2.5 < alone - in_the_loop < 4
    assert in_the_loop - polar > 2


def train_in_keras():
    mean_noise, trained, told = needed("impulses.csv", "label", ["Mean noise", "Trained", "Told"], bler=1e-2)
    assert told < trained < told + 1.5
    assert mean_noise > trained + 5
