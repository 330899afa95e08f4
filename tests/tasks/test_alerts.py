"""A bad night is heard: in Prefect, and by mail or chat."""

import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from batch.mail import SECRET, html_of, mail_server
from batch.nights import RATES, YESTERDAY, write_quotes
from batch.records import (
    ask,
    assert_one_graph,
    events_of,
    flow_runs_of,
    last_flow_run,
    tasks_of,
    warnings_of,
)
from markets import TODAY
from workspaces import DAYS, NO_WARNING, bond_row
from zinsrisk.flows import nightly
from zinsrisk.inputs.settings import load_settings
from zinsrisk.report.notification_text import notification_of
from zinsrisk.schemas.errors import ZinsriskError
from zinsrisk.warehouse.results.pending_messages import PendingMessage

NOTIFY = """
[notify.risk]
url_env = "RISK_URL"
[notify.daily]
url_env = "DAILY_URL"
when = "always"
attach_report = false
"""


@pytest.fixture
def mail(monkeypatch):
    monkeypatch.setattr("zinsrisk.tasks.notifications.delivery._RETRY_SECONDS", 0)
    with mail_server() as server:
        monkeypatch.setenv("RISK_URL", server.url("risk"))
        monkeypatch.setenv("DAILY_URL", server.url("daily"))
        yield server


def test_every_trouble_is_heard_under_any_flow_name(workspace, mail, events_url):
    bank, desk = workspace, "<b>A</b> *x*"
    bank.settings(NOTIFY + "[irrbb]\ntier1_capital = 1000", top='title = "<i>Bank</i>"')
    bank.positions(
        *(f"{bond_row('1', desk, as_of=day)},banking" for day in DAYS[-4:]),
        f"{bond_row('2', 'Lost', notional='much')},banking",
        header="as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,"
        "day_count,book",
    )
    bank.write("limits/limits.csv", "desk,measure,limit", f"{desk},zp,1")
    write_quotes(bank, "crash.csv", {YESTERDAY: RATES[-2] + 1, TODAY: RATES[-1] + 4})
    assert bank("backfill", "--from", DAYS[-4], "--to", YESTERDAY).status == 3
    assert_one_graph(tasks_of(events_url, last_flow_run(events_url, bank)))
    assert not mail.boxes

    mail.refusals.update(risk=1)
    outcome = nightly.with_options(name="bank-night")(bank.path)
    run = last_flow_run(events_url, bank)
    tasks = tasks_of(events_url, run)
    assert {task["state_type"] for task in tasks} == {"COMPLETED"}
    assert "notify" in {task["name"][:-4] for task in tasks}
    assert_one_graph(tasks)
    assert (outcome.dates, outcome.breaches, outcome.is_complete) == ((TODAY,), 1, False)
    assert bank.value("SELECT flow FROM runs WHERE as_of = ?", TODAY) == "nightly"

    events, logged = events_of(events_url, run), warnings_of(events_url, run)
    by_name = {event["event"].removeprefix("zinsrisk."): event for event in events}
    assert by_name["limit.breached"]["resource"] == {
        "prefect.resource.id": f"zinsrisk.limit.{desk}.zp",
        "prefect.resource.name": f"{desk} zp",
        "zinsrisk.desk": desk,
        "zinsrisk.measure": "zp",
        "zinsrisk.as_of": str(TODAY),
    }
    assert by_name["desk.incomplete"]["resource"]["zinsrisk.desk"] == "Lost"
    assert by_name["outlier-test.failed"]["payload"]["loss_pct"] > 15
    reds = [event["payload"] for event in events if event["event"] == "zinsrisk.backtest.red"]
    assert {(red["model"], red["zone"]) for red in reds} == {("filtered", "red")}
    assert len(logged) == len(events)

    [message], [plain] = mail.take("risk"), mail.take("daily")
    assert message["Subject"] == f"<i>Bank</i> {TODAY}: needs attention"
    html = html_of(message)
    for words in ("limit breached", "desk Lost is incomplete", "outlier test", "backtest is red"):
        assert words in html
        assert any(words in line for line in logged)
    assert "inbox/positions/book.csv has 1 rejection" in html
    assert "Morning report" in html
    assert "<td>&lt;b&gt;A&lt;/b&gt; *x*</td>" in html
    assert "<b>" not in html and "<i>" not in html
    attached = {
        part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()
    }
    assert attached == {path.name: path.read_bytes() for path in bank.path.glob("reports/2*")}
    assert len(attached) == 2
    assert not list(plain.iter_attachments())


def test_a_failed_report_is_heard_and_a_failed_delivery_is_made_up_for(bank, mail, events_url):
    bank.settings(NO_WARNING + NOTIFY)
    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-4:]))
    assert "Sent to daily." in bank.run("--date", DAYS[-4]).out
    assert [message["Subject"] for message in mail.take("daily")] == [
        f"bank {DAYS[-4]}: no trouble"
    ]
    assert not mail.boxes

    in_the_way = bank.path / "reports" / f"{TODAY}.html"
    in_the_way.symlink_to("absent/page.html")
    mail.refusals.update(risk=3, daily=1)
    result = bank.run()
    run = last_flow_run(events_url, bank)
    assert run["state_type"] == "COMPLETED"
    [event], [line] = events_of(events_url, run), warnings_of(events_url, run)
    assert (event["event"], event["payload"]["as_of"]) == ("zinsrisk.report.failed", str(TODAY))
    assert "their report failed" in line
    assert "NOT sent to risk" in result.out
    assert bank.value("SELECT count(*) FROM runs") == 4
    [catch_up] = mail.take("daily")
    assert "This covers 3 dates" in html_of(catch_up)
    assert not mail.boxes

    kept = [path.read_bytes() for path in bank.path.rglob("*") if path.is_file()]
    runs = flow_runs_of(events_url, bank)
    own = {"flow_run_id": {"any_": [run["id"] for run in runs]}}
    told = [result, runs, *(ask(events_url, of, **{of: own}) for of in ("logs", "artifacts"))]
    assert all(told)
    assert SECRET.encode() not in b"".join([*kept, repr(told).encode()])

    in_the_way.unlink()
    assert "Sent to risk." in bank.run().out
    [late] = mail.take("risk")
    assert "their report failed" in html_of(late)
    assert not mail.boxes


def test_a_night_that_fails_sends_one_message(bank, mail):
    bank.settings(NOTIFY).positions(bond_row("1", "A"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    assert "has no quotes" in bank.run("--scheduled", status=1).err
    [message] = mail.take("risk")
    assert message["Subject"] == f"bank {TODAY}: the night FAILED"
    assert "curve UST has no quotes" in html_of(message)
    assert "limit breached" in html_of(message)

    bank.settings(NOTIFY, top="misspelt = 1").run(status=1)
    [message] = mail.take("risk")
    assert "misspelt: unknown key" in html_of(message)


def test_destinations_can_be_tried_and_a_chat_gets_text(bank, mail, monkeypatch, caplog):
    posted = []

    class Chat(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    assert "add a table [notify.NAME]" in bank("notify").err
    bank.settings(NOTIFY)
    with HTTPServer(("127.0.0.1", 0), Chat) as chat:
        threading.Thread(target=chat.handle_request, daemon=True).start()
        monkeypatch.setenv("DAILY_URL", f"json://127.0.0.1:{chat.server_port}/{SECRET}")
        assert bank("notify")[:2] == (0, "Sent to risk.\nSent to daily.\n")
    assert posted[0]["message"].startswith("This is a test.")
    assert len(mail.take("risk")) == 1
    caplog.set_level("DEBUG")
    for url, words in (("", "is not set"), (f"nonsense://{SECRET}", "one URL that Apprise knows")):
        monkeypatch.setenv("RISK_URL", url)
        result = bank("notify", "risk")
        assert (result.status, words in result.out) == (1, True)
        assert SECRET not in repr(result) + caplog.text


@pytest.mark.parametrize(
    "table",
    [
        f'[notify.a]\nurl_env = "mailto://me:{SECRET}@example.org"',
        f'[notify.a]\nurl = "mailto://me:{SECRET}@example.org"',
        f'[notify]\na = "mailto://me:{SECRET}@example.org"',
        f'[notify."mailto://me:{SECRET}@example.org"]\nurl_env = "A"',
    ],
)
def test_a_url_in_the_settings_is_refused_without_being_repeated(bank, table):
    with pytest.raises(ZinsriskError, match="notify") as refusal:
        load_settings(bank.settings(table).path)
    assert SECRET not in str(refusal.value)


def test_a_year_of_letters_is_one_short_message():
    days = [TODAY - timedelta(back) for back in reversed(range(365))]
    letters = [
        PendingMessage(
            dates=[day], troubles=[f"{day}: bad"], summary=f"**On {day}** a\\_b\n\n## Table"
        )
        for day in days
    ]
    lines = notification_of("Bank", letters).text.splitlines()
    assert lines[0] == f"{TODAY}: bad"
    assert lines[30:] == [
        "... and 335 more.",
        f"This covers 365 dates, from {days[0]} to {TODAY}.",
        f"On {TODAY} a_b",
    ]
