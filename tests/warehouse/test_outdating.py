"""Whatever input is corrected, `recompute` gives what a fresh workspace computes."""

import shutil
from random import Random

import numpy as np
import pytest
from batch.nights import assert_alike, every_view, load, write_quotes
from markets import TENORS, TODAY, random_walk, weekdays
from sweeps import in_sweep
from workspaces import Workspace, bond_row, curve_text

DATES = [day.item() for day in weekdays(900)]
FIRST, REPLAYED, LOAN_START = DATES[-5], DATES[20:41:20], DATES[200]
QUICK = """
[zp]
models = ["filtered"]
horizon_days = 2
[var]
models = ["historical"]
[estimation]
filtered_days = 150
historical_days = 150
"""
STRESS = f"[stress.then]\nfrom_date = {REPLAYED[0]}\nto_date = {REPLAYED[1]}\n"
MARKET = """default = true
[curves.EUR]
currency = "EUR"
quote = "zero"
compounding = "continuous"
[volatilities.VOL]
currency = "USD"
quote = "normal"
"""
HEADER = (
    "as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count,"
    "start_date,volatility"
)
OF_FILES = ("input_files", "quote_history", "replaced_values", "skipped_files")
OF_REPORTS = ("incidents", "incident_log")


class Inbox:
    """Every kind of input, as values that a correction changes and that are then written again."""

    def __init__(self, workspace):
        self.workspace, count = workspace, len(DATES)
        self.quotes = {
            "curves/UST": (TENORS, random_walk(count)),
            "curves/EUR": (TENORS, random_walk(count, 2.0, seed=1)),
            "volatilities/VOL": (TENORS, random_walk(count, 90, 0.3, seed=2)),
            "fixings/UST": (["3M"], random_walk(count, seed=3)[:, :1]),
            "fx": (["USD"], random_walk(count, 1.1, 0.002, seed=4)[:, :1]),
        }
        self.notionals = dict.fromkeys(DATES[-6:], 1e6)
        self.pnl = dict.fromkeys(DATES[-5:], 100.0)
        self.limits = {FIRST: 1e5, DATES[-3]: 2e5}
        for name in (*self.quotes, "positions", "pnl", "limits"):
            self.write(name)

    def write(self, name):
        if name in self.quotes:
            lines = [curve_text(DATES, self.quotes[name][1], self.quotes[name][0])]
        elif name == "positions":
            lines = [HEADER, *(row for held in self.notionals.items() for row in self._book(*held))]
        elif name == "pnl":
            lines = ["date,desk,pnl", *(f"{day},A,{pnl}" for day, pnl in self.pnl.items())]
        else:
            lines = ["desk,measure,limit,valid_from"]
            lines += [f"A,zp,{limit},{day}" for day, limit in self.limits.items()]
        self.workspace.write(f"{name}/file.csv", *lines)

    def _book(self, day, notional):
        yield f"{day},1,A,loan,USD,{notional},2030-05-15,4,1,ACT/360,{LOAN_START},"
        yield f"{day},2,A,floater,USD,2e6,2029-04-15,,4,ACT/360,2024-01-15,"
        yield f"{day},3,B,cap,USD,3e6,2028-04-15,3,4,ACT/360,2024-01-15,VOL"
        yield f"{day},4,B,bond,EUR,1e6,2031-01-15,2,1,ACT/ACT ICMA,2021-01-15,"

    def correct(self, name, draw):
        if name in self.quotes:
            # Mostly a date that only one figure reads, each of another sort.
            special = [*REPLAYED, LOAN_START, DATES[-41], *DATES[-5:], draw.choice(DATES)]
            # These two series are read on few dates, and a correction must change a figure.
            read = {"volatilities/VOL": DATES[-5:], "fixings/UST": DATES[-42:-40]}
            for day in draw.sample(read.get(name, special), 2):
                self.quotes[name][1][DATES.index(day)] *= draw.uniform(1.01, 1.03)
        else:
            values = self.notionals if name == "positions" else getattr(self, name)
            values[draw.choice(list(values))] *= draw.choice(
                (0.001, 3, -5000 * (name == "pnl") or 2)
            )
        self.write(name)


def compute(workspace):
    workspace("backfill", "--from", FIRST, "--to", DATES[-2])
    workspace("run")
    assert workspace("backtest", "--to", DATES[-3]).status == 0


def figures(workspace):
    views = every_view(workspace)
    return {name: views[name] for name in views.keys() - {*OF_FILES, *OF_REPORTS}}


@pytest.mark.parametrize("at_once", [2, in_sweep(1)])
def test_recompute_equals_a_fresh_computation_after_any_correction(
    tmp_path, prefect_url, no_reports, at_once
):
    bank = Workspace(tmp_path / "bank").settings(MARKET + QUICK + STRESS)
    inbox, draw = Inbox(bank), Random(0)
    compute(bank)
    names, before = [*inbox.quotes, "positions", "pnl", "limits"], figures(bank)
    draw.shuffle(names)
    for step, kinds in enumerate(np.reshape(names, (-1, at_once)).tolist()):
        for name in kinds:
            inbox.correct(name, draw)
        assert bank("recompute").status == 0
        fresh = Workspace.existing(tmp_path / f"fresh-{step}")
        shutil.copytree(bank.path / "inbox", fresh.path / "inbox")
        shutil.copy(bank.path / "zinsrisk.toml", fresh.path)
        compute(fresh)
        assert_alike(after := figures(bank), figures(fresh))
        assert after != before
        before = after


def outdated(bank):
    return [day for (day,) in bank.rows("SELECT as_of FROM runs WHERE is_current AND is_outdated")]


def test_a_quote_that_a_stress_scenario_replays_outdates_it(tmp_path, prefect_url, no_reports):
    bank = Workspace(tmp_path / "bank").with_curve(dates=DATES).settings(QUICK + STRESS)
    bank.positions(bond_row("1", "A"))
    bank.run()
    stress, rates = "SELECT pnl FROM stress_history WHERE desk = 'A'", random_walk(len(DATES))
    before, dv01 = bank.value(stress), bank.value("SELECT dv01 FROM desk_risk WHERE desk = 'A'")

    write_quotes(bank, "unread.csv", {DATES[300]: rates[300] + 1})
    load(bank)
    assert outdated(bank) == []
    write_quotes(bank, "replayed.csv", {REPLAYED[1]: rates[40] + 0.1})
    load(bank)
    assert outdated(bank) == [TODAY]
    bank("recompute")
    assert bank.value(stress) - before == pytest.approx(-10 * dv01, rel=0.1)


def test_an_undated_limit_is_a_change_from_now_on_and_a_withdrawn_one_a_correction(bank):
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=FIRST))
    limits = bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1e5")
    bank("backfill", "--from", DATES[-3], "--to", TODAY)
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,2e5")
    load(bank)
    assert outdated(bank) == [TODAY]
    bank("withdraw", limits, "--all-versions")
    assert sorted(outdated(bank)) == DATES[-3:]


def test_pnl_is_computed_under_the_settings_of_its_forecast(bank):
    header = "as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,"
    rows = (f"{day},1,A,loan,USD,1e7,2040-05-15,5,12,30E/360,mortgage" for day in DATES[-2:])
    bank.positions(*rows, header=f"{header}day_count,product")
    bank.run("--date", DATES[-2])
    unchanged = Workspace.existing(shutil.copytree(bank.path, bank.path.with_name("unchanged")))
    bank.settings("[products.mortgage]\nprepayment_pct = 30\n[var]\nhorizon_days = 2")
    bank.run()
    unchanged.run()
    for query in ("FROM pnl_history ORDER BY ALL", "FROM pnl_explained ORDER BY ALL"):
        assert bank.rows(query) == unchanged.rows(query) != []
    dv01 = "SELECT dv01 FROM desk_risk WHERE desk = 'A' ORDER BY as_of DESC LIMIT 1"
    assert bank.value(dv01) < 0.5 * unchanged.value(dv01)
