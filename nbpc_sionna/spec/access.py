"""Who sends in a frame, and how often."""

from .. import _checks

MAX_TRANSMISSIONS = 16  # each is compiled on its own
ACCESS = {"activity": 1.0, "activity_known": False, "transmissions": 1}


def checked_access(
    activity: object = 1.0, activity_known: object = False, transmissions: object = 1
) -> dict[str, float]:
    """These arguments of `Link`, without those that are at their defaults."""
    given = {
        "activity": _checks.real("activity", activity, 0, 1),
        "activity_known": _checks.flag("activity_known", activity_known),
        "transmissions": _checks.integer("transmissions", transmissions, 1, MAX_TRANSMISSIONS),
    }
    if activity == 0:
        raise ValueError("activity must be above 0, or nobody would send")
    if activity_known and activity == 1:
        raise ValueError("activity_known needs an activity below 1: everyone sends")
    return {name: value for name, value in given.items() if value != ACCESS[name]}
