"""Movement that the tests write themselves, and a plain reading of it that shares no code with the emulator."""

from itertools import combinations
from math import dist
from pathlib import Path

import networkx
import numpy as np


def bonnmotion(folder, tracks):
    """The tables that follow these tracks. Each is a list of (seconds, x, y) or (seconds, x, y, z)."""
    path = Path(folder) / "walk.movements"
    lines = [" ".join(repr(float(value)) for fix in track for value in fix) for track in tracks]
    path.write_text("#3D\n" * (len(tracks[0][0]) == 4) + "\n".join(lines) + "\n")
    return following(path)


def sumo(folder, steps):
    """The same for {seconds: {name: (x, y)}}."""
    path = Path(folder) / "cars.xml"
    rows = [
        f'<timestep time="{seconds}">'
        + "".join(f'<vehicle id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in cars.items())
        + "</timestep>"
        for seconds, cars in steps.items()
    ]
    path.write_text("\n".join(["<fcd-export>", *rows, "</fcd-export>"]))
    return following(path)


def following(path):
    return {"topology": {"kind": "file", "path": str(path)}, "mobility": {"kind": "file"}}


def random_tracks(random, nodes, side, seconds, axes=2):
    """With pauses, and legs of all lengths."""
    tracks = []
    for _ in range(nodes):
        track = [(0, *(random.uniform(0, side) for _ in range(axes)))]
        for time in [*sorted(random.uniform(0, seconds) for _ in range(random.randrange(4))), seconds]:
            goal = track[-1][1:] if random.random() < 0.2 else [random.uniform(0, side) for _ in range(axes)]
            track.append((time, *goal))
        tracks.append(track)
    return tracks


def place(track, seconds):
    times, *axes = zip(*track, strict=True)
    return tuple(float(np.interp(seconds, times, axis)) for axis in axes)


def graph_at(tracks, seconds, reach=10):
    places, graph = [place(track, seconds) for track in tracks], networkx.empty_graph(len(tracks))
    graph.add_edges_from((a, b) for a, b in combinations(graph, 2) if dist(places[a], places[b]) <= reach)
    return graph


def edges(graph):
    return {(min(ends), max(ends)) for ends in graph.edges}
