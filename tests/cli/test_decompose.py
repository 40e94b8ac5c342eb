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


def test_flags_that_cannot_be_followed(shell):
    assert "not both" in shell.error("decompose a.csv --period 12 --cycles 2", 2)
    shell.save("b.csv", t=T, y=Y - 50)
    assert "--rates needs a positive" in shell.error("decompose b.csv --rates")
