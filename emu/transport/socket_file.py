"""Listening on an ipc:// path without harm to what is there.

ZeroMQ's own bind removes whatever has that name, and leaves its socket behind. So the socket is bound here, which
fails if the name is taken, and ZeroMQ is handed the descriptor.
"""

import errno
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256

_KINDS = {stat.S_IFREG: "a file", stat.S_IFDIR: "a folder", stat.S_IFLNK: "a symbolic link"}


@contextmanager
def listening(path: str, backlog: int) -> Iterator[socket.socket]:
    """Raises `OSError` if the path is taken, unless by a socket that no process has open any more."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.setblocking(False)
        if path.startswith("@"):
            # ZeroMQ's spelling of an abstract name, which has no file.
            listener.bind(f"\0{path[1:]}")
            listener.listen(backlog)
            yield listener
            return
        with _alone_at(path):
            _remove_stale(path)
            listener.bind(path)
            ours = os.lstat(path)
        # The working directory may change before the end.
        path = os.path.join(os.getcwd(), path) if not os.path.isabs(path) else path
        try:
            listener.listen(backlog)
            yield listener
        finally:
            # While it is still open, so that no other file can have its inode, and nobody takes it for stale.
            with suppress(OSError):
                if os.path.samestat(os.lstat(path), ours):
                    os.unlink(path)


@contextmanager
def _alone_at(path: str) -> Iterator[None]:
    """Of two that found one socket stale, the slower would otherwise remove the new socket of the faster.

    The lock is an abstract socket, as that needs no file of its own and goes with its process.
    """
    folder = os.stat(os.path.dirname(path) or ".")
    name = sha256(os.fsencode(f"{folder.st_dev}/{folder.st_ino}/{os.path.basename(path)}")).hexdigest()
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind(f"\0lvemu-{name}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise OSError(error.errno, "another coordinator is starting there") from None
            raise
        yield


def _remove_stale(path: str) -> None:
    try:
        kind = stat.S_IFMT(os.lstat(path).st_mode)
    except FileNotFoundError:
        return
    if kind != stat.S_IFSOCK:
        raise OSError(errno.EEXIST, f"{_KINDS.get(kind, 'a special file')} has that name, and would be lost")
    # A datagram socket cannot connect to a stream, so the error tells whether there is one, and its owner sees nothing.
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        answer = probe.connect_ex(path)
    if answer in (0, errno.EPROTOTYPE):
        raise OSError(errno.EADDRINUSE, "another coordinator, or another program, is listening there")
    if answer not in (errno.ECONNREFUSED, errno.ENOENT):
        raise OSError(answer, os.strerror(answer))
    with suppress(FileNotFoundError):
        os.unlink(path)
