"""BD-rate between curves that are not in one saved run."""

import numpy as np
from scipy.interpolate import PchipInterpolator

Curve = list[tuple[float, float]]


def bd_rate(anchor: Curve, test: Curve, within: tuple[float, float] = (-np.inf, np.inf)) -> float:
    """In percent, over the decibels that both cover. Points are rate and decibels, both rising."""
    low = max(anchor[0][1], test[0][1], within[0])
    high = min(anchor[-1][1], test[-1][1], within[1])

    def mean_log_rate(points: Curve) -> float:
        rates, decibels = np.array(points).T
        return float(PchipInterpolator(decibels, np.log(rates)).integrate(low, high)) / (high - low)

    return 100 * float(np.expm1(mean_log_rate(test) - mean_log_rate(anchor)))
