"""The few neighbours whose grants are enough.

Reservation is safe if any two nodes within two hops both ask one same arbiter. Let that be the node of
highest priority among those that hear both, the two themselves included. Each of the two can work that
out from its neighbours' lists of neighbours. A neighbour whose list never came is always asked, so a
lost list costs messages and never safety.
"""

from collections.abc import Collection, Mapping


def priority(node: int, neighbours: int) -> tuple[int, int]:
    """Hubs come first. Within about one degree the order is scrambled, which leaves fewer arbiters than a slope."""
    return neighbours.bit_length(), node * 2654435761 % 2**32


def few_arbiters(node: int, neighbours: Collection[int], lists: Mapping[int, Collection[int]]) -> list[int]:
    known = {**lists, node: neighbours}
    chosen = [other for other in neighbours if other not in known]
    covered = {node}
    for other in sorted(known, key=lambda other: priority(other, len(known[other])), reverse=True):
        if not covered.issuperset(hears := [other, *known[other]]):
            covered.update(hears)
            if other != node:
                chosen.append(other)
    return sorted(chosen)
