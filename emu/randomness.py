"""Independent random streams from one seed, so that one kind of draw never moves another."""

from math import log
from random import Random


def stream(seed: int, *name: str | int) -> Random:
    """The stream of that name. Text seeds go through SHA-512, so PYTHONHASHSEED has no say."""
    return Random("/".join(map(str, (seed, *name))))


def below(random: Random, bound: int) -> int:
    """A whole number in [0, bound), from `random()` alone: Python keeps only that the same in all versions."""
    return int(random.random() * bound)


def exponential(random: Random, mean: float) -> float:
    return -mean * log(1 - random.random())
