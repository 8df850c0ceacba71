"""Running statistics whose memory does not grow with the length of a run."""

from collections import defaultdict
from math import ceil


class Tally:
    """Mean, extremes and Jain's fairness index of a stream of values."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = self._squares = self._min = self._max = 0.0

    def add(self, value: float) -> None:
        self._min = min(self._min, value) if self.count else value
        self._max = max(self._max, value) if self.count else value
        self.count += 1
        self._sum += value
        self._squares += value * value

    def fairness(self) -> float | None:
        if not self.count:
            return None
        return min(1.0, self._sum**2 / (self.count * self._squares)) if self._squares else 1.0

    def summary(self) -> dict[str, float | None]:
        if not self.count:
            return dict.fromkeys(("mean", "min", "max", "fairness"))
        return {
            "mean": self._sum / self.count,
            "min": self._min,
            "max": self._max,
            "fairness": self.fairness(),
        }


class Histogram:
    """Counts of whole-numbered values."""

    MOST_VALUES = 1 << 16
    _KEPT_BITS = 11

    def __init__(self) -> None:
        self.counts: defaultdict[int, int] = defaultdict(int)
        self._rounded_off = self._largest = 0

    def bound(self) -> None:
        """Call now and then. Past `MOST_VALUES`, values lose up to 0.1%; the mean and maximum stay exact."""
        if len(self.counts) > self.MOST_VALUES:
            self._largest = max(self._largest, *self.counts)
            for value in list(self.counts):
                if rest := value % (1 << max(0, value.bit_length() - self._KEPT_BITS)):
                    self._rounded_off += rest * self.counts[value]
                    self.counts[value - rest] += self.counts.pop(value)

    def total(self) -> int:
        return sum(self.counts.values())

    def percentile(self, percent: int) -> int:
        rank = nearest_rank(self.total(), percent)
        for value in sorted(self.counts):
            rank -= self.counts[value]
            if rank <= 0:
                return value
        raise ValueError("an empty histogram has no percentile")

    def summary(self, unit: int = 1) -> dict[str, float | None]:
        """`mean`, `p50`, `p99` and `max`, each divided by `unit`."""
        if not self.counts:
            return dict.fromkeys(("mean", "p50", "p99", "max"))
        mean = sum((value * count for value, count in self.counts.items()), self._rounded_off) / self.total()
        found = {
            "mean": mean,
            "p50": self.percentile(50),
            "p99": self.percentile(99),
            "max": max(self._largest, *self.counts),
        }
        return {name: value if unit == 1 else value / unit for name, value in found.items()}


def nearest_rank(count: int, percent: int) -> int:
    """The place, from 1, of the smallest value that at least this share of the values do not exceed."""
    return ceil(count * percent / 100)


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
