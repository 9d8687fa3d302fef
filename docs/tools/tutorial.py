"""Running the tutorial's commands, to put what they print into docs/tutorial.md."""

import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from docs.tools import ROOT
from netspot.cli.main import application

PAGE = ROOT / "docs/tutorial.md"
# A block with one command, whose lines may end in a backslash, and its output.
TRANSCRIPT = re.compile(r"```console\n\$ ((?:.*\\\n)*.*)\n((?s:.*?))```")

_TERMINAL = {"COLUMNS": "100", "NO_COLOR": "1", "FORCE_COLOR": None}


def example_town(scratch: Path) -> Path:
    """Generate the example files as the tutorial's reader does, and return their folder."""
    subprocess.run([sys.executable, ROOT / "docs/example_town.py"], cwd=scratch, check=True, capture_output=True)
    return scratch / "example-town"


def tutorial_page(town: Path) -> str:
    """Run every command of the page in the folder of the example `town`, and return the page with their output."""
    with chdir(town):
        text = PAGE.read_text(encoding="utf-8")
        return TRANSCRIPT.sub(lambda block: f"```console\n$ {block[1]}\n{_output(block[1])}```", text)


def _output(command: str) -> str:
    match shlex.split(command.replace("\\\n", " ")):
        case ["head", "-n", count, file]:
            lines = Path(file).read_text(encoding="utf-8").splitlines()[: int(count)]
        case ["netspot", *arguments]:
            run = CliRunner().invoke(application(), arguments, env=_TERMINAL, catch_exceptions=False)
            if run.exit_code or "Warning" in run.stderr:
                raise RuntimeError(f"{command} gave: {run.stderr}")
            lines = run.stdout.splitlines()
        case _:
            raise ValueError(f"The tutorial may run only head and netspot, not {command}")
    return "".join(f"{line.rstrip()}\n" for line in lines)
