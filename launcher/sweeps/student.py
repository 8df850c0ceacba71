"""Student's t distribution, as far as a 95% interval needs it."""

from functools import cache
from math import cos, pi, sin, sqrt, tan
from statistics import NormalDist

_LARGE = 1000
"""From this many degrees of freedom, the expansion about the normal distribution is good to eight digits."""


@cache
def t_95(degrees: int) -> float:
    """The t for which P(|T| <= t) = 0.95."""
    if degrees >= _LARGE:
        z = NormalDist().inv_cdf(0.975)
        return z + (z**3 + z) / (4 * degrees) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * degrees**2)
    low, high = 0.0, pi / 2
    for _ in range(52):
        angle = (low + high) / 2
        low, high = (angle, high) if _within(angle, degrees) < 0.95 else (low, angle)
    return sqrt(degrees) * tan(low)


def _within(angle: float, degrees: int) -> float:
    """P(|T| <= sqrt(degrees) * tan(angle)), which for whole degrees of freedom is a finite sum."""
    odd = degrees % 2
    total, term = 0.0, cos(angle) if odd else 1.0
    for power in range(odd, degrees - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * total) if odd else sin(angle) * total
