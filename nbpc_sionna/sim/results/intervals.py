"""Confidence intervals whose independent unit is the frame, since errors cluster within one."""

import math

_CAUTION = 50  # with this many frame errors, the added frame is twice as bad as is typical


def rate_interval(
    frames: int, size: int, errors: int, squares: int, frame_errors: int, confidence: float
) -> tuple[float, float]:
    """Bounds on the error rate of the `size` units (bits or blocks) in each of `frames` frames.

    `errors` and `squares` sum each frame's number of errors and its square. Each bound is a quantile of the
    beta distribution that has the mean and variance of the estimate after one more frame: a clean one for the
    lower bound, a bad one for the upper. With one unit per frame this is the Clopper-Pearson interval.
    """
    if frames == 0:
        return 0.0, 1.0
    tail = (1 - confidence) / 2
    # A few bad frames say little about how bad the next can be; with none, it may be wrong throughout.
    typical = squares / max(errors, 1)
    bad = min(max(typical * (1 + _CAUTION / (1 + frame_errors)), size / (1 + frame_errors)), size)
    return (
        _quantile(tail, frames + 1, size, errors, squares),
        _quantile(1 - tail, frames + 1, size, errors + bad, squares + bad**2),
    )


def _quantile(level: float, frames: int, size: int, errors: float, squares: float) -> float:
    from scipy.special import betaincinv

    rate = errors / (frames * size)
    if not 0 < rate < 1:
        return min(rate, 1.0)
    variance = squares / (frames * size**2) - rate**2
    # A frame is worth `size` trials at most, which is when its errors are independent.
    trials = frames * rate * (1 - rate) / max(variance, rate * (1 - rate) / size)
    return float(betaincinv(trials * rate, trials * (1 - rate), level))


def mean_interval(frames: int, total: int, squares: int, confidence: float) -> tuple[float, float]:
    """Student's interval for the mean per frame of a quantity that is never negative."""
    from scipy.special import stdtrit

    if frames < 2:
        return 0.0, math.inf
    mean = total / frames
    spread = math.sqrt(max(squares / frames - mean**2, 0) / (frames - 1))
    margin = float(stdtrit(frames - 1, (1 + confidence) / 2)) * spread
    return max(mean - margin, 0.0), mean + margin
