"""Stop-loss, notional and percentage limits, and limits for desks that come later."""

from datetime import date

import pytest
from markets import TODAY
from workspaces import DAYS, bond_row

pytestmark = pytest.mark.usefixtures("no_reports")
HEADER = "desk,measure,limit,lower_limit,period,percent_of,scenario"


def by_line(bank, columns, as_of=TODAY):
    rows = bank.rows(f"SELECT line, {columns} FROM limit_history WHERE as_of = ?", as_of)
    return {line: rest[0] if len(rest) == 1 else tuple(rest) for line, *rest in rows}


def test_a_stop_loss_adds_up_reported_pnl_and_otherwise_realised(bank):
    first = date(2025, 2, 25)
    bank.positions(bond_row("A", "Desk", 1e7, maturity="10Y", as_of=first))
    bank.write("pnl/pnl.csv", "date,desk,pnl", "2025-02-27,Desk,-700000", f"{TODAY},Desk,-40000")
    periods = "day", "Month", "YTD"
    bank.write("limits/l.csv", HEADER, *(f"Desk,stop_loss,30000,,{period},," for period in periods))
    bank("backfill", "--from", first, "--to", TODAY)
    daily = dict(
        bank.rows(
            "SELECT end_date, pnl FROM pnl_history WHERE desk = 'Desk' AND horizon_days = 1 AND "
            "kind = 'realised'"
        )
    )
    daily |= {date(2025, 2, 27): -700_000, TODAY: -40_000}
    for as_of in sorted(daily):
        starts = as_of, as_of.replace(day=1), date(2025, 1, 1)
        losses = [
            -sum(pnl for day, pnl in daily.items() if start <= day <= as_of) for start in starts
        ]
        assert by_line(bank, "value", as_of) == pytest.approx(dict(enumerate(losses, 2)))
    assert by_line(bank, "status")[2] == "breach"
    assert "needs the business day before" in by_line(bank, "reason", first)[2]
    assert bank("replay").status == 0

    bank.write("pnl/late.csv", "date,desk,pnl", f"{TODAY},Desk,-10000")
    bank.run()
    assert by_line(bank, "value, status")[2] == (10_000, "ok")
    query = (
        "SELECT is_withdrawn FROM incidents WHERE limit_name = 'stop_loss day' AND first_date = ?"
    )
    assert bank.rows(query, TODAY) == [(True,)]


def test_a_parent_counts_what_each_child_reports_also_before_the_first_computed_date(bank):
    bank.positions(*(bond_row(n, f"R/{n}", as_of=day) for n in "AB" for day in DAYS[-3:]))
    early = (f"{day},R/{name},-100" for day in DAYS[-5:-2] for name in "AB")
    bank.write("pnl/pnl.csv", "date,desk,pnl", *early, f"{TODAY},R/A,-500000")
    limits = (f"{desk},stop_loss,100000,,year,," for desk in ("R/A", "R/B", "R", "TOTAL"))
    bank.write("limits/l.csv", HEADER, *limits)
    bank("backfill", "--from", DAYS[-3], "--to", TODAY)
    assert by_line(bank, "value", DAYS[-3]) == {2: 300, 3: 300, 4: 600, 5: 600}
    losses = by_line(bank, "value")
    assert losses[4] == losses[5] == pytest.approx(losses[2] + losses[3])
    assert by_line(bank, "status") == {2: "breach", 3: "ok", 4: "breach", 5: "breach"}

    rows = [f"{DAYS[-6]},R/A,-100", f"{DAYS[-7]},R/A,-100", f"{DAYS[-7]},R/B,-100"]
    bank.write("pnl/earlier.csv", "date,desk,pnl", *rows)
    bank.run()
    expected = {2: "ok", 3: "incomplete", 4: "incomplete", 5: "incomplete"}
    assert by_line(bank, "status", DAYS[-3]) == expected


def test_the_pnl_of_an_incomplete_book_confirms_no_stop_loss_until_it_is_reported(bank):
    before = DAYS[-2]
    rows = [bond_row(name, f"R/{name}", as_of=day) for name in "AB" for day in DAYS[-2:]]
    bank.positions(*rows, bond_row("Unreadable", "R/A", "much", as_of=before))
    limits = (f"{desk},stop_loss,1e9,,day,," for desk in ("R/A", "R/B", "R", "TOTAL"))
    bank.write("limits/l.csv", HEADER, *limits)
    bank("backfill", "--from", before, "--to", TODAY)
    assert by_line(bank, "status") == {2: "incomplete", 3: "ok", 4: "incomplete", 5: "incomplete"}
    assert "an incomplete book" in by_line(bank, "reason")[2]
    assert bank.rows("SELECT DISTINCT desk FROM pnl_history WHERE is_complete") == [("R/B",)]

    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{TODAY},R/A,-100")
    bank("run")
    assert set(by_line(bank, "status").values()) == {"ok"}


def test_a_signed_stop_loss_stays_until_it_is_restated(bank):
    bank.positions(bond_row("A", "Desk"))
    bank.write("limits/l.csv", HEADER, "Desk,stop_loss,20000,,day,,")
    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{TODAY},Desk,-30000")
    bank.run()
    bank("sign-off", TODAY, "--by", "Risk control")
    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{TODAY},Desk,-10000")
    bank("run")
    assert by_line(bank, "value, status")[2] == (30_000, "breach")
    assert bank.rows("SELECT is_outdated FROM runs") == [(True,)]
    bank("recompute", "--restate")
    query = "SELECT value, status FROM limit_versions ORDER BY run_id"
    assert bank.rows(query) == [(30_000, "breach"), (10_000, "ok")]


def test_a_night_checks_its_own_stop_loss_and_says_when_days_are_missing(bank):
    bank.positions(bond_row("A", "Desk", 1e7, maturity="10Y", as_of=DAYS[0]))
    bank.write("limits/l.csv", HEADER, "Desk,stop_loss,1e9,,month,,", "Desk,stop_loss,5,,day,,")
    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{TODAY},Desk,-6")
    bank.run("--date", DAYS[-6])
    bank.run("--date", TODAY, "--fail-on-breach", status=4)
    status, reason = by_line(bank, "status, reason")[2]
    assert status == "incomplete" and "some business days of the period have no P&L" in reason


def test_notional_and_percentage_limits(bank):
    bank.settings("[irrbb]\ntier1_capital = 2e6\n[stress.up]\nparallel_bp = 100")
    matured = bond_row("M", "Desk", 5e6, maturity=TODAY)
    bank.positions(
        bond_row("A", "Desk", 9e6),
        bond_row("B", "Desk", -2e6),
        matured,
        bond_row("C", "Short", -1e6),
    )
    bank.write(
        "limits/l.csv",
        HEADER,
        "Desk,notional,1e7,,,,",
        "Desk,net_notional,1e7,,,,",
        "Desk,zp,1,,,Tier 1,",
        "Desk,dv01,1,,,pv,",
        "Desk,var,1,,,assets,",
        "Desk,delta_eve,50,,,base,parallel_up",
        "Desk,stress,50,,,base,up",
        "Desk,pv,,1e7,,,",
        "Short,var,1,,,pv,",
        "Desk,var,1e9,,2025,,",
        "Desk,delta_nii,50,,,base,parallel_up",
        "Desk,zp,1,,,base,",
        "Desk,duration_gap,1,,,pv,",
        "Desk,stop_loss,1,,,,",
        "Desk,stop_loss,1,,week,,",
        "Desk,es,,,,,",
    )
    result = bank.run(status=3)
    pv, dv01, zp, var = bank.rows("SELECT pv, dv01, zp, var FROM desk_risk WHERE desk = 'Desk'")[0]
    assets = bank.value("SELECT sum(pv) FROM position_risk WHERE pv > 0")
    delta_eve, delta_nii = bank.rows(
        "SELECT delta_eve, delta_nii FROM irrbb_history WHERE desk = 'Desk' AND scenario = "
        "'parallel_up'"
    )[0]
    stress = bank.value("SELECT pnl FROM stress_history WHERE desk = 'Desk'")
    values = by_line(bank, "value")
    assert values.pop(10) is None
    assert values.pop(12) == pytest.approx(-100 * delta_nii / 280_000, abs=0.01)
    assert values == pytest.approx(
        {
            **{2: 11e6, 3: 7e6, 4: 100 * zp / 2e6, 5: 100 * dv01 / pv, 6: 100 * var / assets},
            **{7: -100 * delta_eve / pv, 8: -100 * stress / pv, 9: pv, 11: var},
        }
    )
    checks = by_line(bank, "status, utilisation_pct, scale_factor")
    assert checks[9] == ("breach", pytest.approx(1e9 / pv), None)
    assert checks[4][2] == pytest.approx(2e4 / zp) and checks[5][2] is None
    assert "is zero or negative" in by_line(bank, "reason")[10]
    assert "line 11: period applies only to stop_loss" in result.out
    rejected = bank.rows('SELECT line, "column" FROM rejected_rows ORDER BY line')
    assert rejected == [
        (13, "percent_of"),
        (14, "percent_of"),
        (15, "period"),
        (16, "period"),
        (17, "limit"),
    ]


def test_a_limit_that_cannot_be_checked_says_why(bank):
    bank.positions(bond_row("A", "Desk"))
    bank.write(
        "limits/l.csv",
        HEADER,
        "Desk,zp,1,,,tier1,",
        "Desk,delta_nii,1,,,,steepener",
        "Desk,eve_loss_pct,1,,,,",
    )
    assert "give irrbb.tier1_capital" in bank.run().out
    reasons = by_line(bank, "reason")
    assert "no income in this scenario" in reasons[3] and "irrbb.tier1_capital" in reasons[4]


def test_a_limit_starts_to_apply_when_its_desk_appears(bank):
    bank.positions(bond_row("A", "Desk", maturity="10Y", as_of=DAYS[0]))
    bank.write("limits/l.csv", "desk,measure,limit", "Credit,dv01,1")
    assert "the limit applies once it does" in bank.run("--date", DAYS[-3]).out
    bank.positions(bond_row("B", "Credit/New"), name="credit.csv")
    bank("backfill", "--from", DAYS[-3], "--to", TODAY)
    assert bank.rows("SELECT as_of, status FROM limit_history") == [(TODAY, "breach")]
    assert bank.rows("SELECT cause FROM incidents WHERE kind = 'breach'") == [("trades",)]
