import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Command

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture
def lvemu(tmp_path):
    """The real command, working in `tmp_path`. Afterwards nothing that it started or made may be left."""
    # Not under tmp_path, whose name is too long for a socket file.
    scratch = Path(tempfile.mkdtemp(prefix="t"))
    command = Command(tmp_path, scratch)
    try:
        yield command
        command.assert_nothing_left()
    finally:
        command.stop_all()
        shutil.rmtree(scratch)
