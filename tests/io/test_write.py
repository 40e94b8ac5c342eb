import csv
import io
import os
import signal
import stat
import subprocess
import sys

import pandas as pd
import pytest

from skmodreg.io import FileError, atomic_write, check_output, read_series, write_csv

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes(b"old")
    return path


def write(path, error=None, **options):
    with atomic_write(path, **options) as stream:
        stream.write(b"new")
        if error:
            raise error


def saved_rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


@posix
def test_the_input_is_safe_under_any_name(old, monkeypatch):
    monkeypatch.chdir(old.parent)
    os.symlink(old, "soft.csv")
    os.link(old, "hard.csv")
    for name in [
        old,
        "old.csv",
        f"../{old.parent.name}/old.csv",
        "absent/../old.csv",
        "soft.csv",
        "hard.csv",
    ]:
        with pytest.raises(FileError, match="it is the input"):
            write(name, source=old)
    assert old.read_bytes() == b"old"


def test_an_interrupt_leaves_the_earlier_file(old):
    with pytest.raises(KeyboardInterrupt):
        write(old, KeyboardInterrupt)
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_leaves_the_earlier_file(old, monkeypatch, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(FileError, match=r"old\.csv: No space left"):
        write(old)
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"


@posix
def test_links_and_permissions_survive(old):
    old.chmod(0o640)
    link = old.with_name("link.csv")
    link.symlink_to(old)
    write(link)
    assert link.is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o640)


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write(tmp_path / "pipe")
        assert pipe.read() == b"new"


@posix
@pytest.mark.parametrize("mode", ["ab", "r+b"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
@pytest.mark.parametrize("is_linked", [False, True])
def test_an_open_file_is_written_to_where_it_stands(old, mode, name, is_linked):
    with open(old, mode, buffering=0) as stream:
        stream.seek(0, os.SEEK_END)
        if not os.path.exists(path := name.format(stream.fileno())):
            pytest.skip("this system has no such name")
        if is_linked:
            old.with_name("far").symlink_to(path)
            (path := old.with_name("near.csv")).symlink_to("far")
        write(path, source=io.BytesIO(b"old"))
        stream.write(b"later")
        with pytest.raises(FileError, match="it is the input"):
            write(path, source=old)
    assert old.read_bytes() == b"oldnewlater"


@posix
def test_a_descriptor_that_is_not_open_for_writing_is_refused(old):
    with open(old, "rb") as stream:
        for descriptor in (stream.fileno(), 987654):
            with pytest.raises(FileError, match="not open for writing"):
                write(f"/dev/fd/{descriptor}")
    assert old.read_bytes() == b"old"


def run_writer(path, prelude, **options):
    script = f"""
import os, signal, sys
from skmodreg.io import atomic_write
{prelude}
with atomic_write(sys.argv[1]) as stream:
    stream.write(b"new")
"""
    return subprocess.run([sys.executable, "-c", script, path], check=False, **options).returncode


@posix
@pytest.mark.parametrize("name", ["stdout", "stderr"])
def test_standard_streams_keep_what_came_before(old, name):
    with open(old, "ab") as stream:
        run_writer(f"/dev/{name}", f"print(end='said', file=sys.{name})", **{name: stream})
    assert old.read_bytes() == b"oldsaidnew"


@posix
@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_ends_the_run_and_leaves_no_temporary_file(old, step, name):
    prelude = f"""
signal.signal(signal.SIGHUP, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)
vars(os).pop("O_TMPFILE" if "{step}" == "fsync" else "", None)
os.{step} = lambda *_: signal.raise_signal(signal.{name})"""
    assert run_writer(old, prelude) == -getattr(signal, name)
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"


def test_even_sigkill_leaves_no_temporary_file_where_files_can_lack_a_name(old):
    try:
        os.close(os.open(old.parent, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("this file system has no unnamed files")
    assert run_writer(old, "os.fsync = lambda _: signal.raise_signal(9)") == -9
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == b"old"


def test_bad_paths_are_refused_beforehand(tmp_path):
    for path in [tmp_path, f"{tmp_path}/new/"]:
        with pytest.raises(FileError, match="it is a folder"):
            check_output(path)
    with pytest.raises(FileError, match="folder does not exist"):
        check_output(tmp_path / "absent" / "out.csv")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_stays_text(old, dtype):
    risky = ["=1+1", "+7", "-x", "@SUM(A1)", " =1", "\tx", "007", "12E3", "1-2", "1" * 16]
    harmless = ["a=b", 'say "hi", twice', "two\nlines", "21029627", "2020-01", "Омск"]
    labels = pd.Index(risky + harmless, name="=name", dtype=dtype)
    write_csv(pd.DataFrame({"@y": -1.5}, labels), old)
    header, *rows = saved_rows(old)
    assert header == ["'=name", "'@y"]
    assert [row[0].replace("\t'", "\t") for row in rows] == [
        "'" + text for text in risky
    ] + harmless
    assert {row[1] for row in rows} == {"-1.5"}
    assert old.read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_semicolon_starts_no_formula(old):
    write_csv(pd.DataFrame({"label": ["a;=1+1"]}), old)
    assert old.read_bytes() == b"label\r\na;'=1+1\r\n"


def test_what_is_written_reads_back(old):
    levels = [["007", "=a", "Омск"], pd.period_range("2020Q1", periods=2, freq="Q")]
    index = pd.MultiIndex.from_product(levels, names=["site", "quarter"])
    frame = pd.DataFrame({"y": [0.1, -2, 1 / 3, 1e-30, 1.234, 6]}, index)
    before = frame.copy()
    write_csv(frame, old)
    pd.testing.assert_frame_equal(frame, before)
    assert read_series(old, by="site").series.to_dict() == frame["y"].to_dict()
