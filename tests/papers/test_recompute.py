import matplotlib.pyplot as plt
import numpy as np
import pytest

from skmodreg.papers import recompute


def pairs(comparison, query="published != ''"):
    table = comparison.figures.query(query).query("published != ''")
    return table["ours"].tolist(), table["published"].astype(float).tolist()


def test_the_papers_that_need_no_file():
    _, polygonal, switching, _ = recompute()
    ours, published = pairs(polygonal, "not figure.str.contains('condition')")
    assert len(ours) == 54
    assert ours == pytest.approx(published, rel=2e-5)
    assert [figure.split(": ")[1] for figure in polygonal.differing] == ["condition number"] * 3
    assert polygonal.figures["figure"].iloc[-1] == "breaks at 6, 10: squared error"

    ours, published = pairs(switching, "not figure.str.startswith('last step')")
    assert len(ours) == 36
    # One row of table 2 seems misprinted: its loss is off by 0.04.
    assert sorted(abs(np.subtract(ours, published)))[-2] < 0.01
    # The iteration ends in a neighbouring minimum, and the comparison says so.
    last = switching.figures.set_index("figure")["ours"]
    assert [last["last step: switch 3"], last["last step: loss"]] == pytest.approx(
        [15.054, 9.556], abs=0.002
    )
    assert {"last step: switch 3", "last step: loss"} < set(switching.differing)
    assert "last step: switch 1" not in switching.differing
    assert last["global optimum: loss"] < 9.542


def test_the_papers_on_other_series(data_dir):
    modular, _, _, growth = recompute(data_dir)
    ours, published = pairs(modular, "not figure.str.startswith('population')")
    assert len(ours) == 22
    assert ours == pytest.approx(published, rel=1e-4)
    ours, published = pairs(modular, "figure.str.startswith('population')")
    assert ours == pytest.approx(published, abs=0.12)  # Its data differ by 0.1 in one year.
    assert pairs(growth) == (pytest.approx([10], abs=0.1), [10.5])
    assert len(growth.differing) == 1

    displays = modular.draw() | growth.draw()
    assert displays["modular_freight"].panels[1].trend.index[[0, -1]].tolist() == pytest.approx(
        [0, 23]
    )
    assert len(displays["growth_rates"].rates) == 70
    plt.close("all")
