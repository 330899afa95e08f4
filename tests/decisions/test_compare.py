"""`zinsrisk compare` against a copy of the workspace that really adopts the other settings."""

import json
import shutil

import pytest
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row
from zinsrisk.decisions import compare

pytestmark = pytest.mark.usefixtures("prefect_url")
DATES = DAYS[-12:]
OWN = """[var]
models = ["historical", "delta_normal"]
[zp]
models = ["pca"]
horizon_days = 5
scenarios = 200
[stress.up]
parallel_bp = 100
[products.mortgage]
prepayment_pct = 3
"""
OTHER = """[var]
models = ["delta_normal"]
confidence = 0.8
[zp]
models = ["pca"]
horizon_days = 3
scenarios = 200
[products.mortgage]
prepayment_pct = 20
"""
LIMITS = "desk,measure,limit,scenario"


def deliver(bank, notional=1e6):
    rows = [f"{bond_row('1', 'A', notional + 1e4 * n, as_of=day)}," for n, day in enumerate(DATES)]
    loans = [bond_row("2", "B", as_of=day).replace("bond", "loan") + ",mortgage" for day in DATES]
    bank.positions(*rows, *loans, header=f"{POSITION_HEADER},product")


def backfill(bank, last=DATES[-1]):
    assert bank("backfill", "--from", DATES[0], "--to", last).status in (0, 3)


@pytest.fixture(scope="module")
def original(tmp_path_factory, prefect_url):
    bank = Workspace(tmp_path_factory.mktemp("bank")).settings(OWN).with_curve()
    deliver(bank)
    bank.write("limits/limits.csv", LIMITS, "A,var,3000,", "B,dv01,1e9,", "A,stress,1,up")
    bank.write("pnl/pnl.csv", "date,desk,pnl", *(f"{day},A,-2500" for day in DATES))
    backfill(bank)
    return bank


@pytest.fixture
def bank(original, tmp_path):
    return Workspace.existing(shutil.copytree(original.path, tmp_path / "bank"))


def proposal(tmp_path, tables):
    return Workspace(tmp_path / "proposal").settings(tables).path / "zinsrisk.toml"


def changes(result):
    return result.changed_figures, result.changed_limits, result.changed_backtests


def test_the_other_side_is_what_adopting_the_settings_gives(bank, tmp_path):
    def files():
        return {path: path.read_bytes() for path in bank.path.rglob("*") if path.is_file()}

    before = files()
    result = compare(bank.path, proposal(tmp_path, OTHER))
    assert files() == before
    assert result.changed_settings["var.confidence"] == result.dates == 12
    assert "Limits are rejected under the other settings only" in result.notes[0]

    for side, tables in (("stored", OWN), ("other", OTHER)):
        backfill(bank.settings(tables))
        for measure in ("pv", "dv01", "zp", "var"):
            shown = result.figures.filter(measure=measure).sort("as_of", "desk")[side].to_list()
            real = bank.rows(f"SELECT {measure} FROM desk_risk ORDER BY as_of, desk")
            assert shown == pytest.approx([figure for (figure,) in real])
        breaches = "SELECT count(*) FROM limit_history WHERE measure = ? AND status = 'breach'"
        for measure, count in result.limits["measure", f"{side}_breaches"].rows():
            assert count == bank.value(breaches, measure)
        columns = ["desk", "measure", "model", "horizon_days", "kind", "verdict"]
        tested = json.loads(bank("backtest", "--format", "json").out)
        assert sorted(result.backtests.filter(settings=side)[columns].rows()) == sorted(
            tuple(row[name] for name in columns) for row in tested
        )
    limits = {row["measure"]: row for row in result.limits.to_dicts()}
    assert limits["var"]["stored_breaches"] > limits["var"]["other_breaches"]
    assert (limits["stress"]["other_unchecked"], limits["dv01"]["changed_days"]) == (12, 0)
    assert set(
        result.backtests.filter("is_headline", measure="var")["settings", "model"].rows()
    ) == {
        ("stored", "historical"),
        ("other", "delta_normal"),
    }


def test_unchanged_settings_show_no_difference_whatever_has_happened_since(bank):
    settings = bank.path / "zinsrisk.toml"
    assert "No difference" in bank("compare", settings).out
    bank("sign-off", DATES[3], "--by", "controller")
    bank.write("limits/limits.csv", LIMITS, "A,var,1e9,", "B,dv01,1,")
    bank.run()
    assert (
        bank.value("SELECT count(*) FROM limit_history WHERE desk = 'B' AND status = 'breach'") == 1
    )
    result = compare(bank.path, settings)
    assert (changes(result), result.notes) == ((0, 0, 0), [])

    bank.write("curves/UST/correction.csv", "date,5Y", f"{DATES[-3]},9")
    bank.positions(bond_row("3", "A", as_of=DATES[-4]), name="late.csv")
    bank.write("positions/refused.csv", "nothing")
    bank("backtest")
    assert bank.value("SELECT count(*) FROM runs WHERE is_current AND is_outdated") > 4
    result = compare(bank.path, settings)
    assert changes(result) == (0, 0, 0) and result.dates == 12
    assert [note[:14] for note in result.notes] == ["Outdated dates"]


def test_pnl_that_no_night_has_reached_is_no_difference(tmp_path):
    bank = Workspace(tmp_path).settings(OWN).with_curve()
    deliver(bank)
    for day in DATES[:2]:
        bank.run("--date", day)
    result = compare(bank.path, bank.path / "zinsrisk.toml")
    assert changes(result) == (0, 0, 0) and set(result.backtests["observations"]) == {1}


def test_the_command_shows_a_range_and_a_desk(bank, tmp_path):
    path = proposal(tmp_path, OTHER + '[files]\ndate_order = "day_first"')
    printed = bank("compare", path, "--from", DATES[2], "--to", DATES[5], "--desk", "A").out
    assert f"{DATES[2]} to {DATES[5]}, 4 dates" in printed
    assert "Figures of A" in printed and "No figure, other" in printed
    assert "no effect on the figures here: files" in printed
    last = ("compare", path, "--from", DATES[-1], "--format")
    assert bank(*last, "csv").out.startswith("as_of,desk,measure,stored,other,change\n")
    assert json.loads(bank(*last, "json").out)["backtests"] == []
    assert "No backtests" in bank(*last, "table").out


def test_errors_name_their_cause(bank, tmp_path):
    path = proposal(tmp_path, "[var]\nconfidance = 0.9")
    assert f"{path}, line 8: var.confidance: unknown key" in bank("compare", path).err
    assert "is no file" in bank("compare", tmp_path / "none.toml").err
    path = proposal(tmp_path, "")
    assert "no date of that range" in bank("compare", path, "--to", DAYS[0]).err
    assert "there is no desk C" in bank("compare", path, "--desk", "C").err
    path.write_text(path.read_text().replace("UST", "SOFR"))
    assert "only quotes that a run has loaded" in bank("compare", path).err
