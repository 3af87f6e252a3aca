"""95% intervals from independent, unbiased repeats of an estimate."""

import math
from collections.abc import Sequence

import numpy as np

# When fewer of the repeats saw any plan, their spread says too little about how many were missed.
_STEADY_SHARE = 1 / 4


def mean_interval(repeats: Sequence[float]) -> tuple[float, float]:
    """An interval for a count. Repeats skew to the right, so the top is taken on the log scale."""
    values = np.asarray(repeats, dtype=float)
    mean = float(values.mean())
    if mean == 0:
        return 0.0, math.inf
    margin = _relative_margin(values / mean)
    seldom = np.count_nonzero(values) < _STEADY_SHARE * len(values)
    return mean * max(0.0, 1 - margin), math.inf if seldom else mean * math.exp(margin)


def ratio_interval(parts: Sequence[float], totals: Sequence[float]) -> tuple[float, float]:
    """An interval for the share sum(parts) / sum(totals), by the delta method."""
    part, total = np.asarray(parts, dtype=float), np.asarray(totals, dtype=float)
    if part.sum() in (0, total.sum()):
        return 0.0, 1.0
    share = float(part.sum() / total.sum())
    margin = _relative_margin(part / part.mean() - total / total.mean())
    return share * max(0.0, 1 - margin), min(1.0, share * math.exp(margin))


def _relative_margin(scaled: np.ndarray) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(len(scaled) - 1, 0.975) * scaled.std(ddof=1) / math.sqrt(len(scaled)))
