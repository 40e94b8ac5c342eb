"""Proofs on seeded hostile problems: more and longer ones than the tests have time for."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from _common import print_table

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.hostile_series import disagreement, hostile_problem
from tests.ill_conditioned import verdict

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--polygons", type=int, default=20_000)
    parser.add_argument("--switches", type=int, default=1_000)
    options = parser.parse_args()
    seeds = range(10_000, 10_000 + options.polygons)
    faults = Counter(disagreement(*hostile_problem(seed, 80)) or "agree" for seed in seeds)
    print_table(["programme and branch and bound", "series"], faults.most_common())
    verdicts = Counter(map(verdict, range(options.switches)))
    print_table(["ill-conditioned switching fits", "series"], verdicts.most_common())
