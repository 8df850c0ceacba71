"""A process that does runs for a sweep on this machine: a line of JSON in, a line of JSON out."""

import json
import logging
import os
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread

from launcher.interrupts import outlive_terminal
from launcher.sweeps.build import build
from launcher.sweeps.work import perform


def _listen(descriptor: int, orders: SimpleQueue[bytes]) -> None:
    """In a thread of its own, so that the end of the sweep's process is noticed in the middle of a run too."""
    with open(descriptor, "rb") as pipe:
        for line in pipe:
            if line.endswith(b"\n"):
                orders.put(line)
    os._exit(0)


def _serve() -> None:
    orders: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(os.dup(0), orders), daemon=True).start()
    # The sweep has given the notices about its networks once already.
    logging.getLogger("lvemu").setLevel(logging.ERROR)
    with suppress(BrokenPipeError, KeyboardInterrupt), open(os.dup(1), "w", buffering=1) as answers:
        # Whatever a scheduler prints or reads must stay out of the pipes.
        os.dup2(2, 1)
        outlive_terminal()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        answers.write(json.dumps(build()) + "\n")
        while True:
            answers.write(json.dumps(perform(*json.loads(orders.get()))) + "\n")


if __name__ == "__main__":
    _serve()
