"""The command line keeps its commands, its flags and the keys of its JSON. Additions are free."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from skmodreg.cli import main
from tests.releases.recording import read, recorded_cases, result_of
from tests.releases.samples import (
    DATES,
    STEPS,
    bends,
    growth,
    growth_and_cycle,
    jumps,
    lifted,
    noise,
    ramp,
    sample,
)


def spiked_season(t):
    return jumps(t) + 3 * np.sin(2 * np.pi * t / 6) + 15 * (t == 8)


SEEDED = "--resamples 39"
#: Further columns of the table, which it gets if a command names them.
COLUMNS = {"rain": noise(3), "error": 0.5 + STEPS / 100, "people": 1000 + 10 * STEPS}
MONTHLY = "--time month --value sales"
RUNS = {
    f"changes - {SEEDED}": jumps,
    "changes - --resamples 0": jumps,
    f"changes - --by place {SEEDED}": jumps,
    f"changes - --breaks 1 --event 2020-06 --period 6 {SEEDED}": jumps,
    f"changes - --joinpoint --between 2019-06 2021-06 {SEEDED}": bends,
    f"changes - --counts --breaks 2 --event 2022-06:shift {SEEDED}": jumps,
    f"changes - --breaks 2 --period 6 --exclude 2021-01 {SEEDED}": spiked_season,
    f"changes - {MONTHLY} --breaks 2 --covariate rain {SEEDED}": jumps,
    f"changes - {MONTHLY} --breaks 2 --weights people {SEEDED}": jumps,
    f"changes - {MONTHLY} --breaks 2 --joinpoint --se error {SEEDED}": bends,
    f"changes - {MONTHLY} --breaks 2 --exposure people --between 2019-06 2021-06 {SEEDED}": jumps,
    f"changes - {MONTHLY} --breaks 1 --trials people --event 2020-06 {SEEDED}": jumps,
    f"changes - --breaks 1 --log --event 2020-06:bend {SEEDED}": bends,
    "changes - --by shop --breaks 2 --resamples 0": jumps,
    f"trend - {MONTHLY} --breaks 2 --covariate rain --period 6 {SEEDED}": spiked_season,
    f"trend - {MONTHLY} --model switching --breaks 2 --covariate rain {SEEDED}": jumps,
    "trend - --by shop --breaks 2 --resamples 0": bends,
    "decompose - --curve logistic --period 6 --resamples 0": spiked_season,
    f"trend - --breaks 2 {SEEDED}": bends,
    f"trend - --breaks 2 --log {SEEDED}": bends,
    "trend - --resamples 0": bends,
    f"trend - --by place --breaks 1 {SEEDED}": bends,
    f"trend - --model modular --layers 1 {SEEDED}": bends,
    f"trend - --model switching --breaks 2 {SEEDED}": jumps,
    f"trend - --model switching --breaks 2 --level-shifts --discrete {SEEDED}": jumps,
    f"trend - --model growth --curve logistic {SEEDED}": growth,
    f"decompose - --curve logistic {SEEDED}": growth_and_cycle,
    "decompose - --curve exponential --rates --cycles 1 --resamples 0": growth_and_cycle,
    "forecast - --horizon 2 --period 6": bends,
    "forecast - --by place --horizon 2 --period 6": bends,
    f"changes - --flat {SEEDED}": ramp,
    f"changes - --breaks 0 --event 2022-01..2022-06 {SEEDED}": lifted,
    f"changes - --unit site {SEEDED}": jumps,
    f"changes - --unit site --shared trend --breaks 2 {SEEDED}": jumps,
    f"changes - --by site --compare --breaks 2 {SEEDED}": jumps,
    "effect - --start 2022-01": lifted,
    f"effect - {MONTHLY} --start 2022-01 --end 2022-06 --control rain": lifted,
    "effect - --start 2022-01 --by site --treated a --method synthetic --placebo": lifted,
    "effect - --start 2022-01 --by place": lifted,
    "monitor - --since 2021-07": lifted,
    "monitor - --since 2021-07 --by place": lifted,
    "papers": None,
}


def flags(name):
    """Describe the arguments of a command by position, and its options by each spelling."""
    found = {"arguments": []}
    for parameter in (main if name == "skmodreg" else main.commands[name]).params:
        info = parameter.to_info_dict()
        entry = {key: info[key] for key in ("required", "nargs", "multiple")}
        if info["param_type_name"] == "argument":
            found["arguments"].append(entry)
            continue
        entry |= {
            "is_flag": info["is_flag"],
            "default": None if info["is_flag"] else info["default"],
        }
        entry["choices"] = {choice: {} for choice in info["type"].get("choices", ())}
        found |= dict.fromkeys([*info["opts"], *info["secondary_opts"]], entry)
    return found


def key_paths(value, path=""):
    """Yield the place of every key, such as ``.segments[].slope``."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def json_keys(line):
    text = None
    if trend := RUNS[line]:
        table = pd.DataFrame({"month": DATES["monthly"], "sales": sample(trend).y})
        table = table.assign(**{name: COLUMNS[name] for name in line.split() if name in COLUMNS})
        if "--trials" in line:
            table = table.round({"sales": 0})
        if "--by shop" in line:  # The second is too short, and fails.
            table = pd.concat([table.assign(shop="old"), table[:2].assign(shop="new")])
        if "--by place" in line:
            table = pd.concat([table.assign(place="north"), table.assign(place="south")])
        if " site" in line:
            table = pd.concat(
                table.assign(site=site, sales=table["sales"] + noise(seed))
                for seed, site in enumerate("abcd")
            )
        text = table.to_csv(index=False)
    result = CliRunner().invoke(main, [*line.split(), "--json"], text, catch_exceptions=False)
    assert result.exit_code == (3 if line.startswith("monitor") else 0), result.output
    return sorted(set(key_paths(json.loads(result.stdout))))


CASES = {
    **{name: partial(flags, name) for name in ("skmodreg", *main.commands)},
    **{f"{line} --json": partial(json_keys, line) for line in RUNS},
}
RECORDED = recorded_cases("commands")


@pytest.mark.parametrize(("release", "name"), [case for case in RECORDED if " " not in case[1]])
def test_a_command_keeps_its_flags(release, name, as_recorded):
    old, new = read(release, "commands")[name], flags(name)
    as_recorded(release, "commands", name, new)
    assert [flag for flag in new.keys() - old.keys() if new[flag]["required"]] == []


@pytest.mark.parametrize(("release", "line"), [case for case in RECORDED if " " in case[1]])
def test_the_json_keeps_its_keys(release, line):
    assert set(read(release, "commands")[line]) <= set(result_of(CASES[line]))
