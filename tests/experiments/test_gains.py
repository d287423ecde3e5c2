from experiments.gains import __main__ as gains
from experiments.gains import curves, report


def test_the_page_states_the_stored_counts():
    assert report.page(report.read()) == report.PAGE.read_text("utf-8")


def test_every_curve_is_valid_and_has_counts():
    assert all(gains.studies().values())
    labels = {*curves.HEADLINES, *curves.INGREDIENTS, *curves.LENGTHS, *curves.SHORT_CUTS, *curves.DETECTORS}
    assert labels == set(report.read())
