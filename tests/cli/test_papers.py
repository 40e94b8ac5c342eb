import re
from pathlib import Path


def test_without_data_two_papers_are_skipped(shell):
    result = shell("papers --plots pictures")
    assert re.search(r"breaks at 5, 11: b2 +-1337\.31 +-1337\.31\n", result.stdout)
    assert result.stdout.count("Skipped: it needs") == 2
    assert re.search(r"last step: loss +9\.542 +9\.556 +differs\n", result.stdout)
    assert "Reproduced: 54 of 57." in result.stdout
    assert len(list(Path("pictures").glob("polygonal_*.png"))) == 3
    assert Path("pictures/switching_fit.png").stat().st_size > 10_000
    assert "--data" in result.stderr
    papers = shell.json("papers")["papers"]
    assert [bool(paper["figures"]) for paper in papers] == [False, True, True, False]
    assert "last step: loss" in papers[2]["differing"]


def test_a_bad_folder(shell):
    assert "No such folder" in shell.error("papers --data absent")
    Path("irkutsk.csv").write_text("year,population_thousands\n2000,2623\n2001,2600\n")
    assert "from 2000 to 2021" in shell.error("papers --data .")
    assert "irkutsk.csv/x" in shell.error("papers --plots irkutsk.csv/x")
