import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

T = np.arange(96)
TREND = 100 / (1 + np.exp(-0.15 * (T - 40)))
Y = TREND + 5 * np.sin(2 * np.pi * T / 12) + np.random.default_rng(0).normal(0, 0.3, 96)


@pytest.fixture
def shell(shell):
    shell.save("a.csv", month=pd.period_range("2015-01", periods=96, freq="M"), sales=Y)
    return shell


def test_the_parts_are_found_and_add_up(shell):
    answer = shell.json("decompose a.csv --resamples 39 --output parts.csv --plot parts.png")
    assert answer["periods"] == pytest.approx([12], abs=0.05)
    assert answer["amplitudes"] == pytest.approx([5], abs=0.2)
    interval = answer["limit_interval"]
    assert 99 < interval["lower"] < answer["params"]["limit"] < interval["upper"] < 101
    parts = pd.read_csv("parts.csv", index_col="month")
    assert parts.index[0] == "2015-01"
    np.testing.assert_allclose(parts.pop("sales"), parts.sum(axis=1))
    np.testing.assert_allclose(parts["trend"], TREND, atol=0.5)
    assert Path("parts.png").exists()


def test_words_for_a_known_period_and_limit(shell):
    text = shell("decompose a.csv --period 12 --curve logistic --limit 100").stdout
    assert "the logistic curve, with a limit of 100.\nCycles:\n  every 12 months, by " in text
    assert "Cycles: none." in shell("decompose a.csv --cycles 0 --resamples 0").stdout


def test_a_sharp_season_is_one_part_and_no_noise(shell):
    shell.save(
        "b.csv",
        month=pd.period_range("2015-01", periods=96, freq="M"),
        sales=Y + 20 * (T % 12 == 11),
    )
    answer = shell.json("decompose b.csv --curve logistic --resamples 0")
    assert (answer["periods"], answer["is_season"]) == ([12], [True])
    assert answer["noise_level"] == pytest.approx(0.3, rel=0.15)
    text = shell("decompose b.csv --curve logistic --cycles 1 --resamples 0").stdout
    assert "--season 12 adds it" in text
    text = shell("decompose b.csv --curve logistic --no-season --max-cycles 1 --resamples 0").stdout
    assert "Season" not in text
    assert "reached --max-cycles" in text


def test_rates_are_in_the_json(shell):
    shell.save("b.csv", t=T, y=np.exp(0.02 * T + 0.05 * np.sin(T / 2)))
    rates = pd.DataFrame(
        shell.json("decompose b.csv --rates --curve exponential --cycles 1")["rates"]
    )
    np.testing.assert_allclose(rates["rate"][5:-5], 0.02 + 0.025 * np.cos(T / 2)[5:-5], atol=1e-3)
    np.testing.assert_allclose(rates["technical_trend"][9:-9], 0.02, atol=1e-3)


def test_flags_that_cannot_be_followed(shell):
    assert "not both" in shell.error("decompose a.csv --period 12 --cycles 2", 2)
    assert "--season holds 1" in shell.error("decompose a.csv --season 1")
    shell.save("b.csv", t=T, y=Y - 50)
    assert "--rates needs a positive" in shell.error("decompose b.csv --rates")


def test_rates_are_told_in_percent(shell):
    shell.save("b.csv", year=T, y=np.exp(0.01 * T - 2 * np.exp(-T / 40) + 0.04 * np.sin(T / 2)))
    text = shell("decompose b.csv --rates --curve exponential --cycles 1").stdout
    words = r"from (.+)% to (.+)% per year, with a limit of (.+)%.*by (.+) percentage points"
    figures = np.array(re.search(words, text, re.DOTALL).groups(), dtype=float)
    np.testing.assert_allclose(figures, [6, 1.465, 1, 2], rtol=0.03)


def test_a_series_without_a_trend_or_without_noise_is_called_so(shell):
    shell.save("b.csv", t=T, y=Y - TREND + 50)
    assert "Trend: none beyond the noise, at 50" in shell("decompose b.csv").stdout
    shell.save("b.csv", t=T, y=TREND)
    assert "The fit is exact." in shell("decompose b.csv --curve logistic --resamples 0").stdout


def test_the_table_and_the_report(shell):
    t = np.arange(80)
    shell.save("wave.csv", t=t, y=90 - 80 * np.exp(-t / 20) + 4 * np.sin(2 * np.pi * t / 10.5))
    flags = "--curve exponential --cycles 1 --resamples 0 --table t.csv --report r.html"
    lines = shell(f"decompose wave.csv {flags}").stdout.splitlines()
    table = pd.read_csv("t.csv", index_col="parameter")["estimate"]
    expected = {"limit": 90, "cycle_period_1": 10.5, "cycle_amplitude_1": 4}
    assert table[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    with open("r.html", encoding="utf-8") as page:
        assert lines[1] in page.read()


def test_each_series_of_a_long_table_is_split_as_if_alone(shell):
    t, noise = np.arange(60), np.random.default_rng(0).normal(size=60)
    waves = {name: 50 + 9 * np.sin(2 * np.pi * t / p) + noise for name, p in [("a", 7), ("b", 11)]}
    tables = [pd.DataFrame({"site": name, "t": t, "y": y}) for name, y in waves.items()]
    pd.concat(tables).to_csv("sites.csv", index=False)
    shell.save("b.csv", t=t, y=waves["b"])
    flags = "--cycles 1 --resamples 0"
    text = shell(f"decompose sites.csv --by site {flags} --plot p.png --table p.csv").stdout
    assert shell(f"decompose b.csv {flags}").stdout in text
    periods = pd.read_csv("p.csv").query("parameter == 'cycle_period_1'")["estimate"]
    assert periods.astype(float).tolist() == pytest.approx([7, 11], abs=0.1)
