"""Scheduled nights on each publisher's timetable, with synthetic quotes."""

import json
import os
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import polars as pl
import pytest
from batch.nights import load
from batch.publishers import PUBLISHERS
from publisher_server import days, ecb_file, fred_file, h15_file, serving
from sweeps import in_sweep
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.analytics.conventions.dates import to_date
from zinsrisk.analytics.market.data_quality import market_warnings
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.tasks.ingest import ingest
from zinsrisk.tasks.planning import plans, timetable
from zinsrisk.tasks.planning.timetable import CurveTimetable
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.tasks.validate import validate
from zinsrisk.warehouse.inputs.quotes import market_quotes

YEAR = days(date(2024, 3, 1), date(2025, 2, 28))
CURVE_SOURCES = ["treasury", "fed", "ecb", "bundesbank"]
ECB_KEY = "B.U2.EUR.4F.G_N_A.SV_C_YM.SR_1Y+SR_10Y"


class Night(NamedTuple):
    computed: list
    failures: list
    stale: list


@pytest.fixture
def server(monkeypatch):
    with serving(monkeypatch) as server:
        yield server


@pytest.fixture
def set_clock(monkeypatch):
    """To 02:00 UTC of a day, the default schedule's hour."""

    def set_clock(today):
        now = datetime.combine(today, time(2), UTC)
        monkeypatch.setattr(timetable, "datetime", type("Clock", (), {"now": now.astimezone}))
        return now

    return set_clock


def set_up(bank, sources, more=""):
    """A curve named after each source; the first leads."""
    curves = [source for source in sources if source != "ecb-fx"]
    currency = PUBLISHERS[curves[0]].curve[:3]
    tables = "".join(PUBLISHERS[source].table(source) for source in curves)
    (bank.path / "zinsrisk.toml").write_text(f'reporting_currency = "{currency}"\n{tables}{more}')
    row = bond_row("1", "A", maturity="5Y", as_of="2024-01-02")
    bank.positions(row.replace("USD", currency))
    return bank


def download(bank, server, source, now, *arguments):
    publisher, before = PUBLISHERS[source], set(bank.path.glob("inbox/**/*.*"))
    server.today, server.last = now.date(), publisher.last_out(now)
    server.is_open = publisher.is_open
    result = bank("fetch", source, "--base-url", f"http://{server.url}", *arguments)
    assert result.status == 0, result
    for path in set(bank.path.glob("inbox/**/*.*")) - before:
        os.utime(path, (0, now.timestamp()))  # So that it does not look half-copied.


@pytest.fixture
def simulate(tmp_path, server, set_clock, monkeypatch):
    """Plan each night on what is out by then; a source in `stuck` ends at that date."""

    def simulate(sources, nights, stuck=None, more=""):
        bank = set_up(Workspace(tmp_path), sources, more)
        for source in sources:
            download(bank, server, source, set_clock(YEAR[-1]), "--from", "2024-02-01")
        done, results = [], {}
        monkeypatch.setattr(plans, "last_computed", lambda _: max(done, default=None))
        with open_batch(bank.path, "test") as batch:
            validate(batch, ingest(batch))
            # The rows that mark holidays would tell a night more than it can know yet.
            batch.warehouse.execute("DELETE FROM store.quotes WHERE value IS NULL")
            quotes = market_quotes(batch.warehouse)
            source_of = pl.when(kind="fx").then(pl.lit("ecb-fx")).otherwise("name")
            for today in nights:
                now = set_clock(today)
                ends = {source: PUBLISHERS[source].last_out(now) for source in sources}
                ends |= {source: min(ends[source], day) for source, day in (stuck or {}).items()}
                is_out = pl.col("date").is_between(
                    today - timedelta(21), source_of.replace_strict(ends)
                )
                history = MarketHistory(batch.settings, quotes.filter(is_out))
                batch.messages.failures = failures = []
                planned = plans.plan_night(batch, history, None, True)
                stale = [
                    warning.message
                    for day in planned[-2:]
                    for warning in market_warnings(history, day, batch.settings.checks)
                    if warning.check == "stale_curve"
                ]
                results[today] = Night(list(map(to_date, planned)), failures, stale)
                done += results[today].computed
        return results

    return simulate


@pytest.mark.parametrize(
    "sources",
    [*(in_sweep([source]) for source in CURVE_SOURCES), ["treasury", "ecb", "ecb-fx"]],
    ids="+".join,
)
def test_a_year_of_holidays_has_no_false_alarm_and_each_date_is_computed_once(sources, simulate):
    weekdays = (day for day in YEAR if day.weekday() < 5)
    holidays = [day for day in weekdays if not all(PUBLISHERS[of].is_open(day) for of in sources)]
    # All other weeks are like the first, and their dates are caught up.
    after = [day for day in YEAR if any(0 <= (day - closed).days <= 5 for closed in holidays)]
    nights = simulate(sources, sorted({*YEAR[:7], *after, *YEAR[::-14]}))
    assert {today: night for today, night in nights.items() if night.failures or night.stale} == {}
    computed = [day for night in nights.values() for day in night.computed]
    first, last = YEAR[0] - timedelta(1), YEAR[-1] - timedelta(1)
    if any(PUBLISHERS[source].is_next_day for source in sources):
        first, last = first - timedelta(1), last - timedelta(1)
    assert computed == list(filter(PUBLISHERS[sources[0]].is_open, days(first, last)))


@pytest.mark.parametrize(
    ("source", "last", "lacking", "first_failure"),
    [
        ("treasury", "2024-06-06", "2024-06-07", "2024-06-08"),
        ("bundesbank", "2024-12-23", "2024-12-27", "2024-12-28"),
        ("fed", "2024-06-06", "2024-06-07", "2024-06-11"),
        ("ecb", "2024-03-27", "2024-03-28", "2024-04-03"),  # Easter lies between.
        ("ecb", "2024-05-08", "2024-05-09", "2024-05-11"),  # Ascension is no TARGET holiday.
    ],
)
def test_a_late_curve_fails_from_the_first_night_that_should_have_had_it(
    source, last, lacking, first_failure, simulate
):
    last, first_failure = date.fromisoformat(last), date.fromisoformat(first_failure)
    nights = simulate([source], days(last, last + timedelta(10)), {source: last})
    failed = [today for today, night in nights.items() if night.failures]
    assert failed == days(first_failure, last + timedelta(10))
    assert f"curve {source} has no quotes for {lacking}" in nights[first_failure].failures[0]


def test_a_date_waits_for_a_slower_curve_only_until_that_is_late(simulate):
    monday, tuesday, wednesday, thursday = days(date(2024, 6, 10), date(2024, 6, 13))
    nights = simulate(["treasury", "ecb", "ecb-fx"], [wednesday, thursday], {"ecb": monday})
    assert nights[wednesday] == Night([monday], [], [])
    assert nights[thursday].computed == [tuesday, wednesday]
    assert f"curve ecb has no quotes for {tuesday}" in nights[thursday].failures[0]
    assert nights[thursday].stale == [f"the last quotes of ecb are those of {monday}"] * 2


def test_late_exchange_rates_are_a_warning(simulate):
    last, today = date(2024, 6, 10), date(2024, 6, 12)
    night = simulate(["treasury", "bundesbank", "ecb-fx"], [today], {"ecb-fx": last})[today]
    assert night == Night([date(2024, 6, 11)], [], [f"the last quotes of EUR are those of {last}"])


@pytest.mark.parametrize(
    ("source", "more", "failed"),
    [
        ("ecb", "lag_days = 0", [24, 28, 29, 30, 31]),
        ("bundesbank", 'calendar = "TARGET"', [25, 26, 27]),
        ("bundesbank", '[schedule]\ncalendar = "TARGET"', []),
        ("bundesbank", "[schedule]\nlag_days = 0", [27, 30]),
    ],
)
def test_the_settings_come_before_the_publisher(source, more, failed, simulate):
    nights = simulate([source], days(date(2024, 12, 24), date(2024, 12, 31)), more=more)
    assert [today.day for today, night in nights.items() if night.failures] == failed


def computed(result):
    return sorted({row["as_of"] for row in json.loads(result.out)})


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        in_sweep(["ecb"], [["2024-12-27"], [], ["2024-12-30"]]),
        in_sweep(["fed"], [["2024-12-27"], ["2024-12-30"], ["2024-12-31"]]),
        (["treasury", "bundesbank", "ecb-fx"], [["2024-12-30"], ["2024-12-31"], ["2025-01-02"]]),
    ],
    ids=["ecb", "fed", "treasury+bundesbank+ecb-fx"],
)
def test_fetch_and_the_default_schedule_pass_the_new_year(
    sources, expected, tmp_path, prefect_url, server, set_clock, no_reports
):
    bank, nights = set_up(Workspace(tmp_path), sources), []
    for today in (date(2024, 12, 31), date(2025, 1, 1), date(2025, 1, 3)):
        now = set_clock(today)
        for source in sources:
            download(bank, server, source, now, *([] if nights else ["--from", "2024-01-02"]))
        nights.append(computed(bank.run("--scheduled", "--format", "json")))
    assert nights == expected
    assert bank.rows("FROM warnings WHERE check_name = 'stale_curve'") == []
    assert bank.rows("FROM runs WHERE is_outdated") == []
    set_clock(date(2025, 1, 4))
    assert f"curve {sources[0]} has no quotes for 2025-01" in bank.run("--scheduled", status=1).err


def lag_days(bank):
    with open_batch(bank.path, "test") as batch:
        validate(batch, ingest(batch))
        history = MarketHistory(batch.settings, market_quotes(batch.warehouse))
        return CurveTimetable(batch, history, 0).lag_days


@pytest.mark.parametrize(
    ("source", "content"),
    [
        ("ecb", ecb_file(ECB_KEY, YEAR[:20])),
        ("fed", h15_file(YEAR[:20])),
        ("fed", fred_file("DGS10", YEAR[:20])),
    ],
    ids=["ECB", "H.15", "FRED"],
)
def test_a_publisher_is_recognised_in_a_file_copied_by_hand(source, content, tmp_path):
    bank = set_up(Workspace(tmp_path), [source])
    path = bank.write(f"curves/{source}/data.csv", content.decode())
    assert lag_days(bank) == 1
    path.rename(path.with_name("renamed.csv"))
    bank.write(f"curves/{source}/typed.csv", "date,1Y,10Y", f"{YEAR[20]},3,3")
    assert lag_days(bank) == 1
    bank.write(f"curves/{source}/own.csv", "date,1Y,10Y", *(f"{day},3,3" for day in YEAR[21:26]))
    assert lag_days(bank) == 0


def test_a_download_is_recognised_after_it_has_left_the_inbox(tmp_path):
    bank = set_up(Workspace(tmp_path), ["fed"])
    name = "curves/fed/fed_2024-03-01_2024-03-20_3fa9c2d1b07e.csv"
    path = bank.write(name, h15_file(YEAR[:20]).decode())
    load(bank)
    path.unlink()
    assert lag_days(bank) == 1


def test_a_delay_or_calendar_has_no_file_read_again(tmp_path):
    bank = Workspace(tmp_path).with_curve(dates=DAYS[-5:])
    digests = []
    for keys in ("", 'lag_days = 2\ncalendar = "USGS"'):
        with open_batch(bank.settings(keys).path, "test") as batch:
            validate(batch, ingest(batch))
            digests.append(batch.warehouse.column("SELECT reading_digest FROM store.files"))
    assert digests[0] == digests[1] != []


@pytest.mark.parametrize("key", ["lag_days = -1", "lag_days = 1.5", 'calendar = "MARS"'])
def test_a_wrong_delay_or_calendar_is_named_with_its_line(key, bank):
    assert f"line 7: curves.UST.{key.split()[0]}: " in bank.settings(key).run(status=1).err
