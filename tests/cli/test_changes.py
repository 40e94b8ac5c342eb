import shutil
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmodreg.cli import _many

YEARS = np.arange(1990, 2020)
T = np.arange(30)
NOISE = np.random.default_rng(0).normal(0, 1, 30)
MONTHS = pd.period_range("2015-01", periods=60, freq="M")
QUICK = "--resamples 0"


@pytest.fixture
def rates(shell):
    """A rate that rises by 2% a year up to 2005, and then falls by 3%."""
    true = 50 * 1.02 ** np.minimum(T, 15) * 0.97 ** np.maximum(T - 15, 0)
    se = true * np.linspace(0.002, 0.006, 30)
    table = pd.DataFrame({"year": YEARS, "rate": true + se * NOISE, "se": se, "z": np.cos(T**2)})
    table.to_csv("rates.csv", index=False)
    return table


@pytest.fixture
def cases(shell):
    """Counts whose rate drops by a fifth from January 2018."""
    people, t = np.linspace(1000, 1500, 60).round(), np.arange(60)
    counts = np.random.default_rng(0).binomial(people.astype(int), 0.3 * np.where(t < 36, 1, 0.8))
    table = pd.DataFrame({"month": MONTHS.strftime("%b %Y"), "cases": counts, "people": people})
    table.to_csv("cases.csv", index=False)
    return table


@pytest.fixture
def real(shell, data_dir):
    return lambda name: shutil.copy(data_dir / name, name)


def test_the_nile_drops_after_1898(shell, real):
    text = shell(f"changes {real('nile.csv')} --resamples 99").stdout
    assert "\n  After 1898 (" in text
    assert "the level drops by 248 (" in text
    assert "\n    p <= 0.01: strong evidence" in text


def test_the_joinpoint_sample(shell, real):
    line = f"changes {real('joinpoint_sample.csv')} --by sex --joinpoint --se se --breaks 3 {QUICK}"
    first = shell.json(line)["series"][0]
    assert (first["labels"], first["breakpoints"]) == ({"sex": "0"}, [1985, 1995, 1998])
    assert first["average_percent_changes"][0]["estimate"] == pytest.approx(-0.978, abs=5e-4)


def test_the_smoking_ban_in_sicily(shell, real):
    line = f"changes {real('sicily_coronary.csv')} --value aces --counts --exposure stdpop {QUICK}"
    (ban,) = shell.json(f"{line} --event 2005-01:shift --breaks 0 --period none")["breaks"]
    assert ban["ratio"] == pytest.approx(0.894, abs=5e-4)


def test_joinpoint_gives_each_change_and_any_average(shell, rates):
    line = "changes rates.csv --joinpoint --se se --between 2000 2010 --resamples 39"
    answer = shell.json(line)
    assert (answer["scale"], answer["breakpoints"]) == ("log", [2005])
    assert_allclose([one["percent_change"] for one in answer["segments"]], [2, -3], atol=0.1)
    whole, span = answer["average_percent_changes"]
    assert whole["estimate"] == pytest.approx(
        100 * (1.02 ** (15 / 29) * 0.97 ** (14 / 29) - 1), abs=0.03
    )
    assert (span["start"], span["end"]) == (2000, 2010)
    assert span["estimate"] == pytest.approx(100 * (np.sqrt(1.02 * 0.97) - 1), abs=0.03)
    assert span["estimate"] - 0.2 < span["lower"] < span["estimate"] < span["upper"]
    assert answer["summary"] == shell(line).stdout.splitlines()


def test_an_average_over_days_is_per_day_and_takes_large_counts(shell):
    counts = np.random.default_rng(0).poisson(5000 * 0.9**T)
    shell.save("days.csv", day=pd.date_range("2020-03-01", periods=30), cases=counts)
    answer = shell.json("changes days.csv --counts --between 2020-03-05 2020-03 --resamples 39")
    span = answer["average_percent_changes"][1]
    assert (answer["percent_change_per"], span["end"]) == ("day", "2020-03-30T00:00:00")
    assert -10.5 < span["lower"] < span["estimate"] < span["upper"] < -9.5


@pytest.mark.parametrize(
    "command", ["changes --keep-outliers --period none --scale linear", "trend"]
)
@pytest.mark.parametrize("log", [False, True])
def test_standard_errors_covariates_and_exclusions_are_those_of_least_squares(
    shell, rates, command, log
):
    command = command.replace("--scale linear", "") + " --log" if log else command
    flags = "--breaks 0 --se se --covariate z --exclude 1995 --exclude 2017.."
    answer = shell.json(f"{command} rates.csv --value rate {flags} {QUICK}")
    kept = rates.query("year != 1995 and year < 2017")
    y, root = (np.log(kept.rate), kept.rate / kept.se) if log else (kept.rate, 1 / kept.se)
    fit = sm.WLS(y, sm.add_constant(kept[["year", "z"]]), root**2).fit()
    assert answer["n_samples"] == 26
    assert answer["segments"][0]["slope"] == pytest.approx(fit.params["year"])
    assert answer["covariates"] == {"z": pytest.approx(fit.params["z"])}


def test_with_standard_errors_the_scale_is_chosen_first_and_named(shell):
    shell.save("growth.csv", year=YEARS, y=(y := np.exp(0.1 * T + 0.02 * NOISE)), se=0.1 + 0 * y)
    chosen, given = (
        shell.json(f"changes growth.csv --se se {QUICK} {more}") for more in ("", "--log")
    )
    assert chosen["objective"] == given["objective"]
    assert "(value / se)^2, on the log scale, which a fit without" in chosen["summary"][1]


@pytest.mark.parametrize("flag", ["--exposure", "--trials"])
def test_an_event_in_counts_is_that_of_a_glm(shell, cases, flag):
    line = f"changes cases.csv {flag} people --event 2018-01:shift --breaks 0 --period none"
    (event,) = shell.json(f"{line} --resamples 39 --output out.csv --plot out.png")["breaks"]
    design = np.column_stack([np.ones(60), np.arange(60), np.arange(60) >= 36])
    family = sm.families.Poisson() if flag == "--exposure" else sm.families.Binomial()
    fit = sm.GLM(cases.cases / cases.people, design, family, var_weights=cases.people).fit()
    assert event["first_affected"].startswith("2018-01-01")
    assert event["ratio"] == pytest.approx(np.exp(fit.params.iloc[2]))
    assert event["ratio_lower"] < event["ratio"] < event["ratio_upper"] < 1
    saved = pd.read_csv("out.csv")
    assert saved["cases"].tolist() == cases.cases.tolist()
    assert_allclose(saved["fitted"], fit.fittedvalues, rtol=1e-6)
    assert saved["cumulative_effect"].iloc[-1] == pytest.approx(event["cumulative_effect"])


def test_a_year_among_months_is_excluded_whole(shell, cases):
    shell(f"changes cases.csv --counts --exclude 2016 --exclude ..2015-02 --output o.csv {QUICK}")
    assert np.flatnonzero(pd.read_csv("o.csv")["excluded"]).tolist() == [0, 1, *range(12, 24)]


@pytest.mark.parametrize(
    ("column", "value", "flags", "words"),
    [
        ("people", 0, "--se people", "--se needs values above 0, but 'people' is 0 at 2015-04"),
        ("people", 0, "--exposure people", "--exposure needs values above 0"),
        ("people", 0, "--trials people", "--trials needs values above 0"),
        ("people", -1, "--weights people", "--weights needs values of 0 or more"),
        ("people", 5, "--trials people", "--trials needs values from 0 to 'people'"),
        ("cases", -1, "--counts", "--counts needs values of 0 or more"),
        ("cases", 0, "--joinpoint", "For counts, --counts"),
        ("cases", 0, "--log --se people", "For counts, --counts"),
    ],
)
def test_a_bad_row_is_named_and_can_be_excluded(shell, cases, column, value, flags, words):
    cases.loc[3, column] = value
    cases.to_csv("cases.csv", index=False)
    line = f"changes cases.csv --value cases {flags} --breaks 0 {QUICK}"
    assert words in shell.error(line)
    assert shell.json(f"{line} --exclude 2015-04")["n_samples"] == 59


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--event 2031-01", 1, "--event holds 2031-01"),
        ("--event 2019-12", 1, "--event holds 2019-12"),
        ("--event soon", 1, "--event: 'soon' is not a time"),
        ("--event 2018-01:jump", 2, ":shift, :bend or :both"),
        ("--event 2018-01:bend --event 2018-01:shift", 2, "--event 2018-01:shift repeats"),
        ("--exclude 2031", 1, "--exclude 2031 matches no time"),
        ("--exclude 2016-2017", 2, "Write 2016..2017"),
        ("--exclude ..", 1, "--exclude leaves no rows"),
        ("--between 2016 2031", 1, "--between needs a start and a later end"),
        ("--between 2016 2017 --scale linear", 2, "--between does not go with --scale linear"),
        ("--covariate cases", 1, "which holds the values"),
        ("--binary", 1, "give --trials"),
        ("--counts --se people", 2, "--counts does not go with --se"),
        ("--counts --trials people", 2, "--counts does not go with --trials"),
        ("--se people --weights people", 2, "not both"),
        ("--period none --period 12", 2, "another --period"),
        ("--period 500", 1, "--period holds 500"),
        ("--kinds bend,step", 2, "'step' is not one of"),
        ("--report out.pdf", 2, "ends in .html"),
    ],
)
def test_flags_that_cannot_be_met(shell, cases, flags, status, words):
    assert words in shell.error(f"changes cases.csv --value cases {flags}", status)


def test_rates_given_as_counts_get_a_warning(shell, rates):
    assert (
        "--counts takes the values as counts" in shell(f"changes rates.csv --counts {QUICK}").stderr
    )


def test_an_exact_step_needs_no_intervals(shell):
    shell.save("step.csv", x=T, y=np.where(T < 20, 500, 1100))
    text = shell("changes step.csv --resamples 39").stdout
    assert "After 19, the level jumps by 600.\n" in text
    assert "stays at 1,100" in text


def test_a_segment_of_zeros_gets_no_percentages(shell):
    shell.save("gone.csv", year=YEARS, trend=np.where(T < 15, 10 + T % 3, 0), same=1)
    line = f"changes gone.csv --value trend --counts --covariate same {QUICK} --output o.csv"
    text = shell(line).stdout
    assert "After 2004, the level drops to 0" in text
    assert "2004 to 2019: stays at 0\n" in text
    assert "same is left out" in text
    assert list(pd.read_csv("o.csv"))[:4] == ["year", "trend (data)", "fitted", "trend"]


def test_intervals_that_would_outlast_the_time_limit_are_left_out(shell, rates, monkeypatch):
    monkeypatch.setattr("skmodreg.regression.structural._analysis.repeat", lambda *_, **__: [9.0])
    assert "set --resamples 199" in shell("changes rates.csv").stdout


@pytest.fixture
def shops(shell):
    sales = {"a": 50 + NOISE + 9 * (T > 9), "b": 20 + NOISE, "c": 50 + NOISE - 9 * (T > 19)}
    tables = [pd.DataFrame({"shop": shop, "year": YEARS, "sales": y}) for shop, y in sales.items()]
    tables[1] = tables[1][:2]
    pd.concat(tables).to_csv("shops.csv", index=False)


@pytest.mark.usefixtures("shops")
def test_a_bad_series_does_not_stop_the_others(shell):
    result = shell(f"changes shops.csv --by shop {QUICK} --output o.csv --plot o.png")
    assert "b: Left out. The data have 2 distinct times" in result.stderr
    a, b, c = result.stdout.splitlines()[-3:]
    assert ("after 1999" in a, b.split(), "after 2009" in c) == (True, ["b", "failed"], True)
    assert pd.read_csv("o.csv").groupby("shop").size().to_dict() == {"a": 30, "c": 30}
    assert "No series could be fitted" in shell.error("changes shops.csv --by shop --event 1950")


@pytest.mark.usefixtures("shops")
def test_processes_change_no_answer(shell):
    one, two = (
        shell.json(f"changes shops.csv --by shop --resamples 39 --jobs {n}") for n in (1, 2)
    )
    assert one == two
    assert one["failed"][0]["labels"] == {"shop": "b"}


@pytest.mark.usefixtures("shops")
def test_very_many_series_get_only_the_table(shell, monkeypatch):
    monkeypatch.setattr(_many, "MANY", 2)
    result = shell("changes shops.csv --by shop")
    assert "--resamples 199 computes them" in result.stderr
    assert len(result.stdout.splitlines()) == 5


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_keeps_names_as_text(shell):
    label, name = "<b>R&D</b>", "</title><i>$x_$é"
    columns = {"team": label, "year": YEARS, name: 50 + NOISE + 9 * (T > 9), "<u>z": np.cos(T**2)}
    shell.save("odd.csv", **columns)
    said = shell("changes odd.csv --by team --value 3 --covariate 4 --resamples 39 --report r.html")
    page = Page("r.html")
    assert not {"b", "i", "u", "script", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert [source[:15] for source in sources] == ["data:image/png;"] * 2
    words = said.stdout.partition("\n\n")[0].splitlines()
    assert {line.strip() for line in words} | {"<u>z", "Residual checks"} <= set(page.texts)


def test_trend_takes_flat_sloped_flat(shell):
    shell.save("use.csv", t=T, y=np.clip(T, 8, 20) + 0.05 * NOISE)
    answer = shell.json(f"trend use.csv --slopes flat,free,flat {QUICK}")
    assert_allclose(answer["breakpoints"], [8, 20], atol=0.1)
    assert_allclose([one["slope"] for one in answer["segments"]], [0, 1, 0], atol=0.01)
    shaped = shell.json(f"trend use.csv --shape increasing,concave --breaks 2 {QUICK}")
    assert np.all(np.diff([one["slope"] for one in shaped["segments"]]) <= 1e-9)
    assert "flat, free or a number" in shell.error("trend use.csv --slopes flat,up", 2)
    assert "one slope more" in shell.error("trend use.csv --slopes 0,free --breaks 2", 2)
    assert "--model polygonal" in shell.error("trend use.csv --slopes 0 --model growth", 2)


@pytest.mark.parametrize("model", ["polygonal", "switching", "growth"])
def test_trend_fits_a_season_beside_weights_and_covariates(shell, model):
    t, rng = np.arange(60), np.random.default_rng(0)
    z, trend = rng.normal(0, 1, 60), 50 + 0.2 * t
    y = trend + 5 * np.sin(np.pi * t / 6) + 2 * (z - z.mean()) + rng.normal(0, 0.05, 60)
    shell.save("m.csv", month=MONTHS, y=y, z=z, w=1 + t % 2 / 100)
    size = "--curve exponential" if model == "growth" else "--breaks 0"
    line = f"trend m.csv --model {model} {size} --period 12 --covariate z --weights w"
    answer = shell.json(f"{line} --resamples 39 --output o.csv --plot o.png")
    assert (answer["periods"], answer["covariates"]) == ([12], {"z": pytest.approx(2, abs=0.05)})
    assert_allclose(
        pd.read_csv("o.csv")[["trend", "fitted"]], np.column_stack([trend, y]), atol=0.2
    )


@pytest.mark.parametrize("command", ["changes", "trend", "trend --model switching"])
def test_a_covariate_of_text_gets_an_effect_for_each_level(shell, command):
    rng = np.random.default_rng(0)
    level = rng.integers(3, size=60)
    y = 50 + 0.2 * np.arange(60) + np.array([0, 4, -3])[level] + rng.normal(0, 0.05, 60)
    shell.save("m.csv", month=MONTHS, y=y, shop=np.array(["east", "north", "west"])[level])
    line = f"{command} m.csv --breaks 0 --covariate shop --resamples 39 --output o.csv"
    expected = {"shop[north]": 4, "shop[west]": -3}
    assert shell.json(line)["covariates"] == pytest.approx(expected, abs=0.1)


def test_levels_that_look_alike_are_pointed_out(shell):
    shell.save("m.csv", t=T, y=NOISE, sky=["Rain", *np.resize(["rain", "sun"], 29)])
    said = shell("trend m.csv --breaks 0 --covariate sky --resamples 39").stderr
    assert "'Rain' and 'rain' in 'sky' are taken as different levels" in said


def test_trend_points_counts_to_changes(shell):
    shell.save("few.csv", t=T, y=np.random.default_rng(0).poisson(1.5, 30))
    shell.save("yes.csv", t=T, y=1 * (NOISE > 0))
    assert "skmodreg changes --counts" in shell.error("trend few.csv --log")
    assert "skmodreg changes --counts" in shell(f"trend few.csv {QUICK}").stdout
    assert "skmodreg changes --binary" in shell(f"trend yes.csv {QUICK}").stdout
    assert shell.json(f"changes yes.csv --binary {QUICK}")["scale"] == "logit"


@pytest.mark.parametrize("command", ["changes --joinpoint", "trend --log"])
def test_the_table_has_a_row_a_segment_and_group(shell, rates, command):
    pd.concat([rates.assign(sex="f"), rates.assign(sex="m", rate=1 / rates.rate)]).to_csv("two.csv")
    line = f"{command} two.csv --time year --value rate --by sex --breaks 1 --resamples 39"
    shell(f"{line} --table t.csv --plot p.png --report r.html")
    table = pd.read_csv("t.csv").set_index(["sex", "segment"])
    assert table.index.tolist() == [(sex, row) for sex in "fm" for row in ("1", "2", "average")]
    average = 100 * (1.02 ** (15 / 29) * 0.97 ** (14 / 29) - 1)
    assert_allclose(table.loc["f", "percent_change"], [2, -3, average], atol=0.1)
    assert_allclose(table.loc["m", "slope"][:2], -np.log([1.02, 0.97]), atol=0.001)
    assert table.eval("percent_change_lower < percent_change < percent_change_upper").all()
    assert {"f", "m"} <= set(Page("r.html").texts)


@pytest.mark.parametrize("file", ["two.zip", "-"])
def test_table_names_what_is_read_and_what_is_saved(shell, rates, file):
    with zipfile.ZipFile("two.zip", "w") as archive:
        archive.write("oil.csv", "data/oil.csv")
        archive.write("rates.csv")
    before, piped = Path("oil.csv").read_bytes(), {"input": Path("two.zip").read_bytes()}
    line = f"changes {file} --breaks 0 {QUICK} --table"
    assert shell(f"{line} oil.csv", **piped).stdout.startswith("imports, 1973")
    assert Path("oil.csv").read_bytes() == before
    if file != "-":
        shell(f"{line} t.csv --table 1")
        assert pd.read_csv("t.csv").loc[0, ["start", "end"]].tolist() == [1973, 2004]
        assert "--table writes CSV" in shell.error(f"{line} t.xlsx", 2)
        assert "it is the input" in shell.error("changes oil.csv --table oil.csv")
