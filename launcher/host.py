"""The parent of node processes. It imports only what a node needs, so that its forks stay small.

It never opens a socket, as a ZeroMQ context does not survive a fork. When a node's process dies it forks
another, which tells the coordinator whom it replaces and why.
"""

import asyncio
import gc
import os
import select
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from traceback import print_exc
from typing import NoReturn

from emu.schedulers import registry
from emu.transport.worker import Worker
from launcher.interrupts import describe_exit

_DISMISSED, _GAVE_UP = 86, 87
"""How a node's process exits of its own will. Any other end is a death."""
_TICK_SECONDS = 0.05
_LONGEST_FOLDER = 80
"""The path of a socket file holds about 100 characters."""


class Host:
    def __init__(
        self, make_worker: Callable[[bytes, tuple[bytes, str] | None], Worker], talkative: bool = False
    ) -> None:
        """If `talkative`, the first node that gives up prints why. Otherwise the coordinator does."""
        self._make_worker = make_worker
        self._talkative = talkative
        self.forks = 0
        self._children: dict[int, bytes] = {}
        self._lifeline, self._lifeline_end = os.pipe()
        self._mail, self._mail_end = os.pipe()

    def ask_for_more(self, count: int) -> None:
        """For a node's process to call: the host starts that many more."""
        os.write(self._mail_end, b"+%d\n" % count)

    def serve(self, count: int, until_closed: int | None = None) -> bool:
        """Run `count` node processes until all have left, or that pipe closes. True if all were dismissed."""
        # Otherwise the collector would write to, and so copy, the pages that the forks share.
        gc.freeze()
        try:
            for _ in range(count):
                self._fork(None)
            return self._supervise([] if until_closed is None else [until_closed])
        finally:
            for pid in self._children:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            for pid in self._children:
                with suppress(ChildProcessError):
                    os.waitpid(pid, 0)

    def _supervise(self, pipes: list[int]) -> bool:
        dismissed = True
        while self._children:
            ready = select.select([self._mail, *pipes], [], [], _TICK_SECONDS)[0]
            if self._mail in ready:
                self._read_mail()
            elif ready:
                return False
            while self._children and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                identity, code = self._children.pop(ended[0], None), os.waitstatus_to_exitcode(ended[1])
                if identity is not None and code not in (_DISMISSED, _GAVE_UP):
                    self._fork((identity, describe_exit(code)))
                    time.sleep(_TICK_SECONDS / 10)
                dismissed &= code != _GAVE_UP
        if select.select([self._mail], [], [], 0)[0]:
            self._read_mail()
        return dismissed

    def _read_mail(self) -> None:
        for line in os.read(self._mail, 1 << 16).splitlines():
            if line.startswith(b"+"):
                for _ in range(int(line)):
                    self._fork(None)
            elif self._talkative:
                self._talkative = False
                print(f"error: {line[1:].decode(errors='replace')}", file=sys.stderr, flush=True)

    def _fork(self, replaces: tuple[bytes, str] | None) -> None:
        # ZeroMQ keeps routing ids that start with a zero byte for itself.
        identity = b"n" + os.urandom(15)
        self.forks += 1
        pid = os.fork()
        if not pid:
            self._be_node(identity, replaces)
        self._children[pid] = identity

    def _be_node(self, identity: bytes, replaces: tuple[bytes, str] | None) -> NoReturn:
        code = 1
        try:
            os.close(self._lifeline_end)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            problem = asyncio.run(self._make_worker(identity, replaces).serve(self._lifeline))
            if problem and self._talkative:
                os.write(self._mail_end, b"!%s\n" % problem.splitlines()[-1].encode()[:500])
            code = _GAVE_UP if problem else _DISMISSED
        except Exception:
            print_exc()
        finally:
            os._exit(code)


def _serve_launcher(count: int, scheduler: str) -> None:
    """Name an endpoint on standard output, start when a line comes in, and clean up when that input closes.

    The socket's folder is made and removed here, so that it also goes when the launcher is killed outright.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    short = len(tempfile.gettempdir()) < _LONGEST_FOLDER
    folder = tempfile.mkdtemp(prefix="lvemu-", dir=None if short else "/tmp")
    try:
        endpoint = f"ipc://{folder}/air"
        with suppress(BrokenPipeError):
            os.write(1, f"{endpoint}\n".encode())
        # Whatever a scheduler prints must not mix with the launcher's JSON, nor fill this pipe.
        os.dup2(2, 1)
        if scheduler in registry.BUILT_IN:
            registry.find(scheduler)
        if os.read(0, 1):
            Host(partial(Worker, endpoint)).serve(count, until_closed=0)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _serve_launcher(int(sys.argv[1]), sys.argv[2])
