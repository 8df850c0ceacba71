"""Removes a scratch Compose project once standard input closes, so also if the launcher is killed outright."""

import shutil
import subprocess
import sys

if __name__ == "__main__":
    folder, *compose = sys.argv[1:]
    sys.stdin.buffer.read()
    subprocess.run([*compose, "down", "--volumes", "--timeout", "0"], cwd=folder, capture_output=True)
    shutil.rmtree(folder, ignore_errors=True)
