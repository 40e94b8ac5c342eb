import pytest

from skmodreg.papers import recompute


def pairs(comparison, query="published != ''"):
    table = comparison.figures.query(query).query("published != ''")
    return table["ours"].tolist(), table["published"].astype(float).tolist()


def test_the_papers_that_need_no_file():
    _, polygonal, switching, _ = recompute()
    ours, published = pairs(polygonal)
    assert len(ours) == 37
    assert ours == pytest.approx(published, rel=1e-5)
    assert polygonal.figures["figure"].iloc[-1] == "breaks at 6, 10: squared error"

    ours, published = pairs(switching, "not figure.str.startswith('last step')")
    assert len(ours) == 11
    assert ours == pytest.approx(published, abs=0.004)
    assert switching.figures["ours"].iloc[-1] < 9.542


def test_the_papers_on_other_series(data_dir):
    modular, _, _, growth = recompute(data_dir)
    ours, published = pairs(modular, "not figure.str.startswith('population')")
    assert len(ours) == 14
    assert ours == pytest.approx(published, rel=1e-4)
    ours, published = pairs(modular, "figure.str.startswith('population')")
    assert ours == pytest.approx(published, abs=0.11)  # Its data differ by 0.1 in one year.
    assert pairs(growth) == (pytest.approx([10], abs=0.1), [10.5])
