"""The manual's shell commands can be pasted, and print what it says."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from skmodreg.cli import main

ROOT = Path(__file__).parents[1]
#: A block of commands, and the block of their output if one follows at once.
BLOCK = re.compile(r"```sh\n((?:(?:skmodreg|python -c) .*\n)+)```\n(?:\n```text\n([^`]*)```)?")
PAGES = [
    path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(path.read_text("utf-8"))
]


def run(line):
    program, *arguments = shlex.split(line)
    if program == "python":
        exec(arguments[1], {})
        return ""
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, f"{line}\n{result.output}"
    return result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_commands_run_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for commands, expected in BLOCK.findall(page.read_text("utf-8")):
        printed = "".join(run(line) for line in commands.splitlines() if "FILE" not in line)
        if expected:
            assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), (
                printed
            )
