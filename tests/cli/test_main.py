import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import click
import numba
import numpy as np
import pytest
from click.testing import CliRunner

from skmodreg import __version__
from skmodreg._core import Message, Parameter, ParameterError, Wording, bracket, number
from skmodreg.cli import _console, main
from skmodreg.cli._flags import FLAGS
from skmodreg.cli._options import CURVES
from skmodreg.solvers.growth import _curves

FILE_COMMANDS = ["changes", "trend", "decompose", "forecast"]


def in_new_process(*arguments):
    """Return what ``python -m skmodreg`` prints, says beside, and imports."""
    command = [sys.executable, "-X", "importtime", "-m", "skmodreg", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    lines = done.stderr.splitlines()
    modules = {line.split("|")[-1].strip() for line in lines if line.startswith("import time")}
    return done.stdout, [line for line in lines if not line.startswith("import time")], modules


def run_as_command(function, *flags):
    options = [click.Option([flag], expose_value=False) for flag in flags]
    command = _console.Command("it", callback=function, params=options)
    return CliRunner().invoke(_console.Program(commands=[command]), ["it"], catch_exceptions=False)


def test_help_imports_no_numerical_library():
    text, _, modules = in_new_process("trend", "--help")
    assert "--breaks" in text
    assert "click" in modules
    assert not modules & {"numpy", "pandas", "numba", "sklearn", "matplotlib"}


@pytest.mark.parametrize("command", ["", *main.commands])
def test_help_shows_examples_and_the_manual_names_every_flag(shell, command):
    examples = shell(f"{command} --help").stdout.partition("Examples:")[2]
    assert f"skmodreg {command}" in examples
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    for option in main.commands[command].params if command else []:
        assert isinstance(option, click.Argument) or f"`{option.opts[0]}" in manual


def test_no_arguments_and_version(shell):
    assert "Commands:" in shell("").stdout
    assert __version__ in shell("--version").stdout


def test_the_curves_offered_are_the_librarys():
    assert set(CURVES) == {"auto", *_curves.CURVES}


def test_demo(shell):
    result = shell("demo")
    for fact in [
        "From 1979 to 1982, the level falls",
        "1978.4 and 1982.2",
        "ModularRegression(1) forecasts better",
    ]:
        assert fact in result.stdout
    assert Path("skmodreg-demo.png").read_bytes().startswith(b"\x89PNG")

    text, said, modules = in_new_process("demo", "--plot", "oil.pdf")
    assert text == result.stdout
    assert said[-1] == f"Saved the plot as {Path('oil.pdf').resolve()}"
    assert "sklearn" in modules
    assert not {name.split(".")[0] for name in modules} & {"sktime", "statsmodels", "mip"}


def test_demo_answers_where_it_cannot_save(shell):
    Path("skmodreg-demo.png").mkdir()
    result = shell("demo")
    assert "1978.4" in result.stdout
    assert "give --plot another place" in result.stderr


def test_a_compile_is_announced_once_and_only_when_it_happens():
    first, second = numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)
    cold, warm = (run_as_command(lambda: click.echo(first(1) + second(1))) for _ in range(2))
    assert cold.stderr.count("Compiling") == 1
    assert (warm.stderr, warm.stdout, cold.stdout) == ("", "5\n", "5\n")


def test_a_star_stays_a_star_on_windows(shell, monkeypatch, capsys):
    argument = click.Argument(["words"], nargs=-1)
    command = click.Command("it", callback=lambda words: click.echo(words), params=[argument])
    monkeypatch.setattr(sys, "argv", ["skmodreg", "it", "*", "~", "~/a.csv"])
    monkeypatch.setattr(_console, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(SystemExit):
        _console.Program(commands=[command]).main()
    assert capsys.readouterr().out.strip() == str(("*", "~", os.path.expanduser("~/a.csv")))


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_all_outputs_can_be_added_to_an_open_stream(shell):
    Path("all.txt").write_bytes(b"earlier\n")
    with open("all.txt", "ab") as stream:
        name = f"/dev/fd/{stream.fileno()}"
        shell(f"changes oil.csv --breaks 1 --output {name} --plot {name} --report {name}")
        assert "same name" in shell.error(f"changes oil.csv --output all.txt --report {name}", 2)
    content = Path("all.txt").read_bytes()
    assert content.startswith(b"earlier\n")
    assert all(part in content for part in (b",fitted", b"\x89PNG", b"</html>"))
    assert "must end in" in shell.error("changes oil.csv --plot picture", 2)


def test_warnings_are_plain_lines_that_name_flags():
    text = Message(
        "Raise ", Parameter("time_limit"), ",\nor use ", Parameter("solver", "fast"), "."
    )

    def command():
        for _ in range(2):
            warnings.warn(text, stacklevel=1)
        warnings.warn("for programmers", FutureWarning, stacklevel=1)

    said = run_as_command(command, "--time-limit", "--solver").stderr
    assert said == "Warning: Raise --time-limit, or use --solver fast.\n"


@pytest.mark.parametrize(
    ("part", "shown"),
    [
        (Parameter("n_breakpoints", 3), "--breaks 3"),
        (Parameter("n_breakpoints"), "--breaks"),
        (Parameter("on", "rates"), "--rates"),
        (Parameter("periods", [7, 12]), "--period 7 --period 12"),
        (Parameter("periods", None), "no --period"),
        (Parameter("value", "Crude Rate"), "--value 'Crude Rate'"),
        (Parameter("n_layers", 2), "n_layers=2"),  # The command has no --layers.
        (Wording("break_test", "a test"), "a test"),
        ("the column 'n_breakpoints'", "the column 'n_breakpoints'"),
    ],
)
def test_errors_name_the_flags_that_the_command_has(part, shown):
    def command():
        raise ParameterError("Try ", part, ".")

    result = run_as_command(command, "--breaks", "--rates", "--period", "--value")
    assert (result.exit_code, result.stderr) == (1, f"Error: Try {shown}.\n")


def test_every_flag_in_the_table_is_one_of_a_command():
    options = [option for command in main.commands.values() for option in command.params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    assert {flag.split()[0] for flag in FLAGS.values()} <= flags


@pytest.mark.parametrize("command", ["trend", "decompose"])
def test_repeated_times_suggest_by(shell, command):
    shell.save("two.csv", year=[2001, 2001, 2002, 2002], site=list("abab"), y=[1, 5, 3, 9])
    assert "--by can take 'site'" in shell(f"{command} two.csv", 1).stderr


def test_long_work_shows_progress_in_a_log(monkeypatch):
    monkeypatch.setattr(_console, "_PATIENCE", 0.0)

    def command():
        with _console.working("Thinking"):
            deadline = time.monotonic() + 30
            while not sys.stderr.buffer.getvalue() and time.monotonic() < deadline:
                time.sleep(0.05)

    assert run_as_command(command).stderr.startswith("Thinking: ")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
def test_ctrl_c_stops_a_search_and_leaves_no_file(shell):
    shell("trend oil.csv --resamples 0")  # Compiled, so that it is the search that is stopped.
    shell.save("noise.csv", t=range(3000), y=np.random.default_rng(0).normal(size=3000))
    line = "-m skmodreg trend noise.csv --breaks 30 --time-limit 100 --output out.csv"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(said for said in process.stderr if said.startswith("Fitting"))
        process.send_signal(signal.SIGINT)
        text, said = process.communicate(timeout=60)
    assert (process.returncode, text, said.split()[-1]) == (130, "", "Interrupted.")
    assert "Traceback" not in said
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("command", FILE_COMMANDS)
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"day,sales\n03/04/2020,5\n05/04/2020,7\n", "--date-order"),
        (b"year,y\n2001,5\n2002,7\n", "2 distinct times"),
    ],
)
def test_bad_files(shell, command, content, words):
    if content is not None:
        Path("bad.csv").write_bytes(content)
    assert words in shell.error(f"{command} bad.csv --json")


@pytest.mark.parametrize("command", FILE_COMMANDS)
def test_outputs_are_checked_before_the_file_is_read(shell, command):
    before = Path("oil.csv").read_bytes()
    assert "it is the input" in shell.error(f"{command} oil.csv --output ./oil.csv")
    assert Path("oil.csv").read_bytes() == before
    assert "folder does not exist" in shell.error(f"{command} absent.csv --plot no/plot.png")
    assert ".png" in shell.error(f"{command} absent.csv --plot plot.doc", 2)
    assert "writes CSV" in shell.error(f"{command} absent.csv --output out.xlsx", 2)
    assert "below 1" in shell.error(f"{command} absent.csv --coverage nan", 2)


@pytest.mark.parametrize("command", FILE_COMMANDS)
@pytest.mark.parametrize("skipped", [0, 1])
def test_input_that_comes_through_a_pipe_is_not_overwritten(shell, command, skipped):
    before = Path("oil.csv").read_bytes()
    piped = b"".join(before.splitlines(keepends=True)[skipped:])
    assert "it is the input" in shell(f"{command} - --output oil.csv", 1, input=piped).stderr
    assert Path("oil.csv").read_bytes() == before


def test_redirected_input_is_not_overwritten(shell):
    before = Path("oil.csv").read_bytes()
    command = [sys.executable, "-m", "skmodreg", "trend", "-", "--output", "oil.csv"]
    with open("oil.csv", "rb") as stream:
        stream.seek(0, 2)  # Nothing is left to read, so only the file's identity can tell.
        done = subprocess.run(command, stdin=stream, capture_output=True, text=True)
    assert (done.returncode, Path("oil.csv").read_bytes()) == (1, before)
    assert "it is the input" in done.stderr


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs pipes that have a path")
def test_input_from_a_named_pipe_is_not_overwritten(shell):
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "wb") as stream:
            stream.write(Path("oil.csv").read_bytes())
        assert "it is the input" in shell.error(f"trend /dev/fd/{reading} --output oil.csv")


def test_an_earlier_result_of_piped_input_is_replaced(shell):
    lines = Path("oil.csv").read_text().splitlines(keepends=True)
    for n_lines in (20, 10):
        shell("trend - --breaks 0 --resamples 0 --output fit.csv", input="".join(lines[:n_lines]))
        assert len(Path("fit.csv").read_text().splitlines()) == n_lines


@pytest.mark.parametrize("command", FILE_COMMANDS)
def test_every_command_says_what_it_read(shell, command):
    shell.save("short.csv", year=[2002, 2001], y=[1250.5, 7])
    assert (
        "Read 2 values, from 2001 (7) to 2002 (1,250.5).\n"
        in shell(f"{command} short.csv", 1).stderr
    )


def test_json_says_what_was_read(shell):
    shell.save("long.csv", site=list("aaabbb"), year=[2, 3, 4, 1, 2, 3], y=[5, 7, 6, 1, 4, 2])
    assert shell.json("trend long.csv --by site --breaks 0 --resamples 0")["read"] == {
        "n_values": 6,
        "first": {"time": 1, "value": 1},
        "last": {"time": 4, "value": 6},
    }


def test_numbers_in_words():
    assert [number(value) for value in (1064.18, 0.0123456, -0.0, 1.5e-9, 12345678.9)] == [
        *("1,064", "0.01235", "0", "1.5e-09", "12,345,679")
    ]
    assert number(1e9 + 0.26, beside=2.0) == "1,000,000,000.3"
    assert bracket((1.0, np.inf), number) == " (at least 1)"
    assert bracket((np.nan, 2.0), number) == " (at most 2)"
