"""One end of a file's way by TCP: `transfer.py receive`, or `transfer.py send ADDRESS BYTES`. Both print its hash."""

import os
import socket
import sys
import time
from hashlib import sha256

PORT = 7000


def receive():
    with socket.create_server(("", PORT)) as server, server.accept()[0] as line, line.makefile("rb") as file:
        return file.read()


def send(address, size):
    content = os.urandom(int(size))
    while True:
        try:
            with socket.create_connection((address, PORT)) as line:
                line.sendall(content)
            return content
        except ConnectionRefusedError:
            time.sleep(0.1)


if __name__ == "__main__":
    content = {"receive": receive, "send": send}[sys.argv[1]](*sys.argv[2:])
    print(len(content), sha256(content).hexdigest())
