"""`python -m benchmarks [CASE]...` runs those cases, or all that need no Docker."""

import logging
import platform
import sys

from benchmarks import inline, loading, processes, radio, reading, realtime, tools

CASES = {
    "inline": inline.speed,
    "scale": inline.scale,
    "idle": inline.idle,
    "radio": radio.cost,
    "process": processes.speed,
    "thousand": processes.thousand,
    "sweep": tools.sweep,
    "start": tools.start,
    "loading": loading.main,
    "reading": reading.main,
    "realtime": realtime.local,
    "realtime-containers": realtime.containers,
}

if __name__ == "__main__":
    logging.getLogger("lvemu").setLevel(logging.ERROR)
    chosen = sys.argv[1:] or [name for name in CASES if "containers" not in name]
    if unknown := set(chosen) - CASES.keys():
        sys.exit(f"There is no case {unknown.pop()}. Choose from: {', '.join(CASES)}.")
    print(f"Python {platform.python_version()}; the plain loop takes {tools.plain_loop():.2f} s here", flush=True)
    for name in chosen:
        CASES[name]()
