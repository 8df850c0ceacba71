"""What typer does for every command, and some of its releases get wrong."""

import pytest
from typer.testing import CliRunner

from launcher.cli import app


@pytest.mark.parametrize("command", [[], *([found.name] for found in app.registered_commands)], ids=str)
def test_a_command_gives_its_help_and_refuses_an_unknown_option(command):
    helped, refused = (CliRunner().invoke(app, [*command, option]) for option in ("--help", "--unknown"))
    assert (helped.exit_code, refused.exit_code) == (0, 2), helped.exception
    assert "Usage:" in helped.output


@pytest.mark.parametrize(
    "command",
    ["run", "sweep", "compare", "report", "topology", "check", "coordinator", "keys", "shell"],
)
def test_a_missing_argument_is_named(command):
    done = CliRunner().invoke(app, [command])
    assert done.exit_code == 2, done.exception
    assert "Missing argument" in done.output
