"""The register of breaches, exceptions and warnings, through nights, reviews and corrections."""

import json
import re
import threading
from datetime import timedelta

import pytest
from batch.nights import RATES, write_quotes
from markets import TODAY
from workspaces import DAYS, NO_WARNING, POSITION_HEADER, Workspace, bond_row
from zinsrisk import decisions
from zinsrisk.inputs.settings import load_settings
from zinsrisk.report.alerts import alerts_on
from zinsrisk.warehouse.store.database import open_history
from zinsrisk.warehouse.store.warehouse import locked

pytestmark = pytest.mark.usefixtures("no_reports")
WEEK = DAYS[-7:]
BY = ("--by", "Head of risk")


def hold(bank, as_of, *millions, header=POSITION_HEADER, more=""):
    rows = (
        bond_row(f"P{n}", "Desk", 1e6 * size, as_of=as_of) + more for n, size in enumerate(millions)
    )
    bank.positions(*rows, name=f"{as_of}.csv", header=header)


def hold_partly(bank, as_of):
    """Deliver a small position and one that is rejected."""
    rows = (bond_row(f"P{n}", "Desk", size, as_of=as_of) for n, size in enumerate((1e6, "lots")))
    bank.positions(*rows, name=f"{as_of}.csv")


def limit(bank, *rows, header="desk,measure,limit,valid_from"):
    bank.write("limits/limits.csv", header, *rows)


def night(bank, as_of, *millions, about="breach", **terms):
    """Run a night, and return the names of its alerts about one kind of incident."""
    hold(bank, as_of, *millions, **terms)
    bank.run("--date", as_of)
    with open_history(bank.path) as history:
        alerts = alerts_on(history, load_settings(bank.path), as_of)
    return [alert.kind for alert in alerts if alert.details.get("kind", "breach") == about]


def breaches(bank, columns="first_date, last_date, status, cause"):
    return bank.rows(f"SELECT {columns} FROM incidents WHERE kind = 'breach' ORDER BY incident_id")


def review(bank, action, *flags, kind="breach", status=0):
    number = bank.value("SELECT max(incident_id) FROM incidents WHERE kind = ?", kind)
    result = bank("review", number, action, *BY, *flags)
    assert result.status == status, result
    return result


def actions(bank, kind="breach"):
    query = (
        "SELECT action FROM incident_log JOIN incidents USING (incident_id) WHERE kind = ? ORDER "
        "BY entry_id"
    )
    return [action for (action,) in bank.rows(query, kind)]


@pytest.fixture
def limited(bank):
    limit(bank, "Desk,notional,5000000,")
    return bank


def test_an_approval_silences_a_breach_up_to_its_amount_and_until_its_date(limited):
    assert night(limited, WEEK[0], 4) == []
    assert night(limited, WEEK[1], 4, 2) == ["limit.breached"]
    review(limited, "approve", "--until", WEEK[4], "--up-to", 7e6)
    assert night(limited, WEEK[2], 4, 3) == []
    assert night(limited, WEEK[3], 4, 4) == ["limit.breached", "incident.reopened"]
    review(limited, "approve", "--until", WEEK[3])
    assert night(limited, WEEK[4], 4, 2) == ["limit.breached", "incident.reopened"]
    review(limited, "approve", "--until", TODAY)
    assert night(limited, WEEK[5], 4) == []
    assert breaches(limited, "first_date, last_date, status, cause, worst_value, approved_by") == [
        (WEEK[1], WEEK[4], "closed", "trades", 8e6, "Head of risk")
    ]
    assert actions(limited) == [
        "open",
        "approve",
        "reopen",
        "approve",
        "reopen",
        "approve",
        "close",
    ]
    query = (
        "SELECT is_approved, breach_since FROM limit_history WHERE status = 'breach' ORDER BY as_of"
    )
    assert limited.rows(query) == [(True, WEEK[1])] * 4


def test_a_day_beyond_its_approval_is_not_approved(limited):
    night(limited, WEEK[0], 6)
    review(limited, "approve", "--until", TODAY, "--up-to", 7e6)
    night(limited, WEEK[1], 8)
    assert night(limited, WEEK[2], 6) == ["limit.breached"]
    query = "SELECT is_approved FROM limit_history ORDER BY as_of"
    assert limited.rows(query) == [(True,), (False,), (False,)]


def test_an_acknowledged_breach_is_quiet_until_it_escalates_and_a_closed_one_reopens(limited):
    limited.settings("[incidents]\nescalate_after_days = 2")
    night(limited, WEEK[0], 6)
    review(limited, "acknowledge")
    assert night(limited, WEEK[1], 6) == []
    assert night(limited, WEEK[2], 6) == ["incident.escalated"]
    assert "the next date in breach opens it again" in review(limited, "close").out
    assert night(limited, WEEK[3], 6) == ["limit.breached", "incident.reopened"]
    signed = limited("sign-off", WEEK[3], *BY).out
    assert f"open: incident 1, breach of Desk notional from {WEEK[0]} to {WEEK[3]}" in signed


def test_a_backdated_limit_withdraws_a_breach_and_keeps_its_record(limited, tmp_path):
    for as_of in WEEK[:2]:
        night(limited, as_of, 6)
    review(limited, "comment", "--comment", "=asked for a higher limit")
    limit(limited, "Desk,notional,5000000,", f"Desk,notional,9000000,{WEEK[0]}")
    limited("recompute")
    assert limited.rows("SELECT DISTINCT status FROM limit_history") == [("ok",)]
    assert breaches(limited, "first_date, last_date, days, is_withdrawn") == [(*WEEK[:2], 2, True)]
    assert actions(limited) == ["open", "comment", "withdraw"]
    assert (
        limited.rows("SELECT incident_id FROM limit_versions WHERE status = 'breach'") == [(1,)] * 2
    )

    limited("backup", tmp_path / "saved.zip")
    restored = Workspace.existing(tmp_path / "restored")
    assert restored("restore", tmp_path / "saved.zip").status == 0
    assert restored.rows("FROM incident_log") == limited.rows("FROM incident_log")

    limit(limited, "Desk,notional,5000000,")
    limited("recompute")
    assert breaches(limited, "days, is_withdrawn") == [(2, False)]


def test_a_breach_shows_its_latest_figure_and_that_its_limit_was_changed(limited):
    night(limited, WEEK[0], 9)
    assert breaches(limited, "last_value, last_limit, earlier_limit") == [(9e6, 5e6, None)]
    limit(limited, "Desk,notional,8000000,")
    limited("run", "--date", WEEK[0])
    night(limited, WEEK[1], 10)
    columns = "days, worst_value, last_value, last_limit, earlier_limit"
    assert breaches(limited, columns) == [(2, 9e6, 10e6, 8e6, 5e6)]
    assert "10.0m against 8.00m (limit changed from 5.00m)" in limited("incidents").out
    review(limited, "approve", "--until", TODAY, "--up-to", "10.1m")
    assert breaches(limited, "approved_up_to") == [(10_100_000,)]


def test_a_withdrawn_breach_says_what_to_do_and_does_not_last(limited):
    night(limited, WEEK[0], 6)
    night(limited, WEEK[0], 4)
    [number] = re.findall(r"zinsrisk review (\d+) close", limited("incidents").out)
    assert (
        limited("review", number, "close", *BY).out == f"Recorded. Incident {number} is closed.\n"
    )
    assert "Withdrawn" not in limited("incidents", "--all").out


def test_a_warning_closes_and_reopens_with_a_new_run_of_its_date(bank):
    bank.settings(NO_WARNING)
    remarked = {"header": f"{POSITION_HEADER},remark", "more": ",x", "about": "warning"}
    query = "SELECT status, is_withdrawn FROM incidents WHERE kind = 'warning'"
    night(bank, WEEK[0], 1, **remarked)
    night(bank, WEEK[0], 2)
    assert bank.rows(query) == [("closed", True)]
    night(bank, WEEK[0], 3, **remarked)
    assert bank.rows(query) == [("open", False)]


def test_a_run_that_catches_up_closes_a_warning_on_the_first_date_without_it(bank):
    bank.settings(NO_WARNING)
    night(bank, WEEK[2], 1, header=f"{POSITION_HEADER},remark", more=",x")
    for as_of in WEEK[3:]:
        hold(bank, as_of, 1)
    bank.run()
    assert bank.value("SELECT max(as_of) FROM desk_risk") == WEEK[-1]
    query = "SELECT action, as_of FROM incident_log WHERE incident_id = 1 ORDER BY entry_id"
    assert bank.rows(query) == [("open", WEEK[2]), ("close", WEEK[3])]


def test_explaining_the_day_of_an_exception_points_to_the_date_of_its_forecast(bank):
    write_quotes(bank, "jump.csv", {DAYS[-2]: RATES[-2] + 0.5, TODAY: RATES[-2] + 0.5})
    for as_of in DAYS[-3:]:
        night(bank, as_of, 8)
    forecast_day, loss_day = (
        bank("explain", "Desk", "--measure", "pnl", "--date", as_of).out for as_of in DAYS[-3:-1]
    )
    assert "loss exceeded" in forecast_day and "itself exceeded" not in forecast_day
    assert "was not exceeded" in loss_day and f"`--date {DAYS[-3]}` explains that one" in loss_day


def test_a_backfill_closes_an_approved_breach_on_the_date_on_which_it_ended(limited):
    night(limited, WEEK[0], 6)
    review(limited, "approve", "--until", TODAY)
    hold_partly(limited, WEEK[1])
    for as_of in WEEK[2:5]:
        hold(limited, as_of, 4)
    limited("backfill", "--from", WEEK[1], "--to", WEEK[4])
    query = "SELECT as_of FROM incident_log WHERE action = 'close' AND incident_id = 1"
    assert limited.rows(query) == [(WEEK[2],)]


def test_an_exception_without_kept_positions_gives_the_command_that_names_them(bank):
    bank.settings("[history]\nposition_dates = 1")
    write_quotes(bank, "jump.csv", {WEEK[1]: RATES[-6] + 0.5})
    for as_of in WEEK[:4]:
        hold(bank, as_of, 8)
    bank("backfill", "--from", WEEK[0], "--to", WEEK[3])
    cause = bank.value("SELECT cause FROM incidents WHERE kind = 'exception' AND desk = 'Desk'")
    [command] = re.findall(r"positions: not kept for this date \(`zinsrisk (.*)`", cause)
    answer = bank(*command.split()).out
    assert "loss exceeded" in answer and "P0" in answer


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        (measure, cause)
        for measure in ("zp", "stress")
        for cause in ("trades", "market", "model", "limit_change")
    ],
)
def test_the_cause_of_a_breach_is_the_step_that_crossed_the_limit(bank, measure, cause):
    """The steps of ZP are stored, and those of a stress loss have to be computed."""
    tables = "[zp]\nconfidence = {}\n[stress.up]\nparallel_bp = {}"
    bank.settings(tables.format(0.95, 100))
    limit(bank, f"Desk,{measure},1e9,")
    night(bank, WEEK[0], 10)
    figure = bank.value("SELECT value FROM limit_history")
    bound = (0.9 if cause == "limit_change" else 1.1) * figure
    limit(bank, f"Desk,{measure},{1.1 * figure},", f"Desk,{measure},{bound},{WEEK[1]}")
    bank("recompute")
    if cause == "model":
        bank.settings(tables.format(0.99, 150))
    if cause == "market":
        write_quotes(bank, "fall.csv", {WEEK[1]: RATES[-6] - 3})
    # A small trade each time, which must not be blamed unless it crosses the limit.
    night(bank, WEEK[1], 10, 3 if cause == "trades" else 0.1)
    assert breaches(bank, "cause") == [(cause,)]


def test_a_new_issuer_breaches_by_trades_and_a_new_limit_by_its_change(bank):
    bank.settings(top='attributes = ["issuer"]')
    header = f"{POSITION_HEADER},issuer"
    limit(
        bank,
        "Desk,notional,5000000,,issuer=*",
        f"Desk,dv01,1,{WEEK[1]},",
        header="desk,measure,limit,valid_from,slice",
    )
    night(bank, WEEK[0], 4, header=header, more=",Old")
    night(bank, WEEK[1], 6, header=header, more=",New")
    assert sorted(breaches(bank, "measure, slice, cause")) == [
        ("dv01", None, "limit_change"),
        ("notional", "issuer=New", "trades"),
    ]


def test_a_backfill_leaves_only_what_still_lasts_waiting(limited):
    for as_of, size in zip(WEEK, (6, 4, 6, 6, 4, 7, 7), strict=True):
        hold(limited, as_of, size)
    limited("backfill", "--from", WEEK[0], "--to", TODAY)
    assert breaches(limited) == [
        (WEEK[0], WEEK[0], "closed", None),
        (WEEK[2], WEEK[3], "closed", "trades"),
        (WEEK[5], TODAY, "open", "trades"),
    ]
    waiting = json.loads(limited("incidents", "--format", "json").out)
    assert [row["first_date"] for row in waiting if row["kind"] == "breach"] == [str(WEEK[5])]
    assert {row["last_date"] for row in waiting} == {str(TODAY)}
    assert len(decisions.incidents(limited.path, include_all=True).filter(kind="breach")) == 3


@pytest.mark.parametrize(("sizes", "status"), [((6,), "open"), ((6, 4), "closed")])
def test_an_incomplete_last_date_does_not_end_a_backfilled_breach(limited, sizes, status):
    for as_of, size in zip(WEEK, sizes, strict=False):
        hold(limited, as_of, size)
    hold_partly(limited, WEEK[len(sizes)])
    limited("backfill", "--from", WEEK[0], "--to", WEEK[len(sizes)])
    assert limited.value("SELECT arg_max(status, as_of) FROM limit_history") == "incomplete"
    assert breaches(limited, "status") == [(status,)]


def test_an_incomplete_date_does_not_end_an_approved_breach(limited):
    night(limited, WEEK[0], 6)
    review(limited, "approve", "--until", TODAY)
    hold_partly(limited, WEEK[1])
    limited("run", "--date", WEEK[1])
    assert limited.value("SELECT arg_max(status, as_of) FROM limit_history") == "incomplete"
    assert breaches(limited, "status") == [("approved",)]


def test_an_exception_is_one_incident_for_all_kinds_of_pnl_and_names_its_causes(bank):
    write_quotes(bank, "jump.csv", {TODAY: RATES[-1] + 0.5})
    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{TODAY},Desk,-900000")
    night(bank, DAYS[-2], 1, 8)
    night(bank, TODAY, 1, 8)
    query = (
        "SELECT incident_id, first_date, last_date, status, worst_value, cause FROM incidents "
        "WHERE kind = 'exception' AND desk = 'Desk'"
    )
    [(number, *record, cause)] = bank.rows(query)
    assert record == [DAYS[-2], TODAY, "open", 900_000]
    assert (
        cause.startswith("level -")
        and "key rates: UST 5Y -" in cause
        and "positions: P1 -" in cause
    )
    listed = bank.rows(
        "SELECT kind, model, is_headline FROM backtest_exceptions WHERE incident_id = ? ORDER BY "
        "ALL",
        number,
    )
    assert listed == [(kind, "filtered", True) for kind in ("hypothetical", "realised", "reported")]
    assert not bank.rows(
        "FROM backtest_exceptions WHERE model <> 'filtered' AND (is_headline OR incident_id NOT "
        "NULL)"
    )
    assert "acknowledge or close it" in bank("review", number, "approve", *BY, "--until", TODAY).err
    bank("review", number, "close", *BY, "--cause", "rate decision")
    assert bank.rows("SELECT cause, found_cause FROM incidents WHERE incident_id = ?", number) == [
        ("rate decision", cause)
    ]


def test_an_accepted_warning_stays_quiet_until_its_cause_changes(bank):
    bank.settings(NO_WARNING)

    def with_column(as_of, name):
        return night(bank, as_of, 1, header=f"{POSITION_HEADER},{name}", more=",x", about="warning")

    assert with_column(WEEK[0], "remark") == ["incident.opened"]
    assert with_column(WEEK[1], "remark") == []
    review(bank, "acknowledge", kind="warning")
    assert night(bank, WEEK[2], 1, about="warning") == []
    assert with_column(WEEK[3], "remark") == []
    assert "remark" not in bank.run("--date", WEEK[3]).out
    assert with_column(WEEK[4], "other") == ["incident.opened"]
    assert night(bank, WEEK[5], 1, about="warning") == []
    query = "SELECT status, days FROM incidents WHERE kind = 'warning' ORDER BY incident_id"
    assert bank.rows(query) == [("acknowledged", 3), ("closed", 1)]
    assert bank("incidents").out.count("warning ") == 0


@pytest.mark.parametrize(
    ("flags", "millions", "expected"),
    [
        (("--up-to", 7e6), 5.5, []),
        (("--up-to", 7e6), 6.9, ["comment"]),
        (("--up-to", 7e6), 7.5, ["comment", "reopen"]),
        ((), 6.9, ["comment"]),
        ((), 7.5, ["comment", "reopen"]),
    ],
)
def test_a_correction_of_a_reviewed_date_is_logged_and_may_reopen(
    limited, flags, millions, expected
):
    night(limited, WEEK[0], 6)
    review(limited, "approve", "--until", TODAY, *flags)
    night(limited, WEEK[1], 4)
    hold(limited, WEEK[0], millions)
    limited("recompute")
    assert actions(limited) == ["open", "approve", "close", *expected]
    assert night(limited, WEEK[2], 4) == ["incident.reopened"] * ("reopen" in expected)


def test_an_approval_after_the_end_is_logged_as_such(limited):
    night(limited, WEEK[0], 6)
    night(limited, WEEK[1], 4)
    review(limited, "approve", "--until", TODAY)
    assert limited.rows("SELECT comment FROM incident_log WHERE action = 'close'") == [
        ("the breach was approved after it had ended",)
    ]


def test_an_accepted_ledger_difference_reopens_when_the_difference_doubles(bank):
    def with_ledger(as_of, total):
        header = "as_of,desk,currency,side,notional"
        bank.write(f"balances/{as_of}.csv", header, f"{as_of},Desk,USD,asset,{total}")
        hold(bank, as_of, 10)
        bank("run", "--date", as_of)
        return bank.rows("SELECT incident_id, status FROM incidents WHERE measure LIKE 'ledger%'")

    [(number, _)] = with_ledger(WEEK[0], 10.2e6)
    bank("review", number, "acknowledge", *BY)
    assert with_ledger(WEEK[1], 10.3e6) == [(number, "acknowledged")]
    assert with_ledger(WEEK[2], 10.5e6) == [(number, "open")]


def test_a_stop_loss_that_late_pnl_breaches_on_a_backfilled_date_waits(bank):
    limit(bank, "Desk,stop_loss,500000,day", header="desk,measure,limit,period")
    for as_of in WEEK[:3]:
        hold(bank, as_of, 1)
    bank("backfill", "--from", WEEK[0], "--to", WEEK[2])
    bank.write("pnl/pnl.csv", "date,desk,pnl", f"{WEEK[1]},Desk,-600000")
    assert night(bank, WEEK[3], 1) == ["incident.opened"]
    assert breaches(bank) == [(WEEK[1], WEEK[1], "open", "market")]


def test_the_cause_of_an_exception_names_a_key_rate_between_two_pillars(bank):
    bank.settings(top='key_rates = ["1Y", "4Y", "10Y"]')
    write_quotes(bank, "jump.csv", {TODAY: RATES[-2] + 0.5})
    for as_of in DAYS[-2:]:
        night(bank, as_of, 8)
    dv01 = bank.value(
        "SELECT dv01 FROM key_rate_history WHERE desk = 'Desk' AND tenor = '4Y' AND as_of = ?",
        DAYS[-2],
    )
    cause = bank.value("SELECT cause FROM incidents WHERE kind = 'exception' AND desk = 'Desk'")
    pattern = r"key rates: UST 4Y (-[\d,]+) \(rate moved (\S+) bp\)"
    amount, move_bp = re.search(pattern, cause).groups()
    assert float(move_bp) == pytest.approx(50, rel=0.03)
    assert float(amount.replace(",", "")) == pytest.approx(-50 * dv01, rel=0.03)


def test_a_bad_review_changes_nothing(limited):
    night(limited, WEEK[0], 6)
    log = limited.rows("FROM incident_log")
    for arguments, said in [
        ((99, "close"), "there is no incident 99"),
        ((10**30, "close"), "there is no incident"),
        ((1, "approve"), "an approval needs an end date"),
        ((1, "approve", "--until", WEEK[0] - timedelta(1)), "is before"),
        ((1, "approve", "--until", TODAY, "--up-to", 5.5e6), "does not cover the figure"),
        ((1, "approve", "--until", TODAY, "--up-to", "nan"), "--up-to takes a number"),
        ((1, "close", "--until", TODAY), "go with approve"),
        ((1, "comment"), "needs --comment"),
    ]:
        result = limited("review", *arguments, *BY)
        assert result.status == 1 and said in result.err, result
    assert limited("review", 1, "close", "--by", " ").status == 1
    assert limited.rows("FROM incident_log") == log


def test_a_review_during_a_night_is_recorded_by_the_next_command(limited, monkeypatch):
    night(limited, WEEK[0], 6)
    monkeypatch.setattr("zinsrisk.decisions.register._WAIT_SECONDS", 0)
    is_locked, is_done = threading.Event(), threading.Event()

    def hold_the_workspace():
        with locked(limited.path):
            is_locked.set()
            is_done.wait(60)

    (other := threading.Thread(target=hold_the_workspace)).start()
    is_locked.wait(60)
    assert "The review is saved" in review(limited, "approve", "--until", TODAY, "--up-to", 7e6).out
    assert "1 review(s) are queued" in limited("incidents").err
    is_done.set()
    other.join()
    assert night(limited, WEEK[1], 8) == ["limit.breached", "incident.reopened"]
    assert actions(limited) == ["open", "approve", "reopen"]
