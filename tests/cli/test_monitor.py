from pathlib import Path

import numpy as np
import pandas as pd
import pytest

NIGHTS = pd.date_range("2025-01-01", periods=120).astype(str)
CALM = np.random.default_rng(0).normal(12, 0.2, 120)
SLOWER = CALM + 2 * (np.arange(120) >= 100)
WATCH = "monitor t.csv --since 2025-04-01"


def test_an_alarm_sets_the_status_after_everything_is_saved(shell):
    shell.save("t.csv", night=NIGHTS, seconds=SLOWER)
    files = "--plot a.png --report a.html --output rows.csv --table alarms.csv"
    printed = shell(f"{WATCH} {files}", 3).stdout
    assert "1 alarm in 30 new values after 2025-03-31." in printed
    assert "2025-04-12: after 2025-04-10, the trend shifts up by 2." in printed
    assert pd.read_csv("alarms.csv")["detected"].tolist() == ["2025-04-12"]
    assert pd.read_csv("rows.csv")["night"].tolist() == NIGHTS[90:].tolist()
    assert "shifts up" in Path("a.html").read_text("utf-8")
    assert Path("a.png").stat().st_size


def test_no_alarm(shell):
    shell.save("t.csv", night=NIGHTS, seconds=CALM)
    answer = shell.json(f"{WATCH} --alpha 0.01 --horizon 365 --log --period 7")
    assert [answer[key] for key in ("alarms", "alarmed", "n_new")] == [[], False, 30]
    assert [answer[key] for key in ("horizon", "scale", "periods")] == [365, "log", [7]]


@pytest.mark.parametrize(("length", "status"), [(101, 0), (102, 3), (103, 0)])
def test_a_nightly_job_fails_once(shell, length, status):
    shell.save("t.csv", night=NIGHTS[:length], seconds=SLOWER[:length])
    printed = shell(f"{WATCH} --recent 1", status).stdout
    assert ("The last value raised an alarm." in printed) == bool(status)


def test_one_short_series_does_not_stop_the_others(shell):
    names = ["calm"] * 120 + ["slower"] * 120 + ["new"]
    nights, seconds = [*NIGHTS, *NIGHTS, NIGHTS[-1]], [*CALM, *SLOWER, 1.0]
    shell.save("t.csv", night=nights, job=names, seconds=seconds)
    result = shell(f"{WATCH} --by job --plot a.png --table alarms.csv", 3)
    assert "new: Left out. The history has 0 values" in result.stderr
    assert result.stdout.splitlines()[-1].split() == ["slower", "1", "2025-04-12"]
    assert pd.read_csv("alarms.csv")["job"].tolist() == ["slower"]


def test_repeats_are_averaged_and_exclusions_left_out(shell):
    shell.save("t.csv", night=[*NIGHTS, *NIGHTS], seconds=[*SLOWER, *(SLOWER + 1)])
    result = shell(f"{WATCH} --exclude 2025-04-11..")
    assert "averaged" in result.stderr
    assert "No alarm in 10 new values" in result.stdout


def test_counts_by_month(shell):
    months = pd.period_range("2015-01", periods=96, freq="M").astype(str)
    cases = np.random.default_rng(0).poisson(np.where(np.arange(96) < 84, 20, 60))
    shell.save("t.csv", month=months, cases=cases)
    printed = shell("monitor t.csv --since 2021 --counts", 3).stdout
    assert "2022-02: after 2021-12, the trend shifts up by" in printed
    assert "%." in printed.splitlines()[2]


def test_since_must_leave_a_history_and_should_leave_more(shell):
    assert "needs at least 10" in shell.error("monitor oil.csv --since 1900")
    assert "--since" in shell.error("monitor oil.csv --since soon")
    assert "--since" in shell.error("monitor oil.csv", 2)
    assert "nothing is watched" in shell("monitor oil.csv --since 2100 --plot a.png").stderr
