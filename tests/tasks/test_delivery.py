"""Alerts get through servers that limit their size, or refuse one of them."""

import random
import re
from datetime import timedelta
from pathlib import Path

import pytest
from batch.chat import chat_server
from batch.mail import SECRET, html_of, mail_server
from markets import TODAY
from workspaces import bond_row
from zinsrisk.inputs.destinations import Destination
from zinsrisk.report.chat_posts import MOST_POSTS, chat_posts
from zinsrisk.report.notification_text import notification_of
from zinsrisk.tasks.notifications.delivery import Notifier
from zinsrisk.warehouse.results.pending_messages import Breach, PendingMessage

pytestmark = pytest.mark.filterwarnings("ignore:Unverified HTTPS request")
NOTIFY = '[notify.risk]\nurl_env = "RISK_URL"'
SUMMARY = "**Total ZP 5**\n\n## Desks\n\n" + "a long table " * 300


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("zinsrisk.tasks.notifications.delivery._RETRY_SECONDS", 0)
    monkeypatch.setattr("apprise.NotifyBase.request_rate_per_sec", 0)


@pytest.fixture
def mail(monkeypatch):
    with mail_server() as server:
        monkeypatch.setenv("RISK_URL", server.url("risk"))
        yield server


@pytest.fixture
def chat():
    with chat_server() as server:
        yield server


@pytest.fixture
def audience(tmp_path):
    return Notifier(tmp_path, "Bank", {"risk": Destination(url_env="RISK_URL")})


def letter(breaches=1, as_of=TODAY, others=(), desk="Desk", **more):
    lines = {
        f"{desk}_{n}": f"{as_of}: limit breached: {desk}_{n} zp is 1.25m against 1.00m, day 1."
        for n in range(breaches)
    }
    found = [Breach(as_of=as_of, limit=limit, line=line) for limit, line in lines.items()]
    return PendingMessage(
        dates=[as_of], troubles=[*others, *lines.values()], breaches=found, **more
    )


def report(audience, **bytes_by_ending):
    (audience.workspace / "reports").mkdir(exist_ok=True)
    paths = [Path(f"reports/day.{ending}") for ending in bytes_by_ending]
    for path, size in zip(paths, bytes_by_ending.values(), strict=True):
        (audience.workspace / path).write_bytes(random.Random(0).randbytes(size))
    return paths


def delivered(audience, *letters):
    for each in letters:
        assert audience.post(each) == []
    return audience.deliver()


def waiting(audience):
    return list(audience.workspace.glob(".zinsrisk/outbox/*/*.json"))


def attached(message):
    return [part.get_filename() for part in message.iter_attachments()]


def test_a_night_whose_report_is_too_large_is_mailed_without_it(workspace, mail):
    bank = workspace
    bank.settings(NOTIFY).positions(bond_row("1", "A"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    mail.most_bytes = 200_000
    note = f"Left out as an attachment: reports/{TODAY}.html (refused"
    assert f"Sent to risk. {note}" in bank.run().out
    [message] = mail.take("risk")
    assert attached(message) == [f"{TODAY}.xlsx"]
    assert re.search(f"<ul><li>{TODAY}: limit breached.*{re.escape(note)}", html_of(message))
    assert not list(bank.path.glob(".zinsrisk/outbox/*/*.json"))


@pytest.mark.parametrize(
    ("sizes", "kept"),
    [((100, 90_000), ["day.html"]), ((30_000, 20_000), ["day.xlsx"]), ((90_000, 80_000), [])],
)
def test_as_many_attachments_are_kept_as_fit(audience, mail, sizes, kept):
    mail.most_bytes = 50_000
    files = report(audience, html=sizes[0], xlsx=sizes[1])
    [note] = delivered(audience, letter(files=files, summary=SUMMARY))
    [message] = mail.take("risk")
    assert attached(message) == kept
    assert "a long table" in html_of(message)
    for path in files:
        assert (str(path) in note) == (str(path) in html_of(message)) == (path.name not in kept)


def test_a_chat_that_takes_the_text_but_no_file_is_told_once(audience, chat, monkeypatch):
    monkeypatch.setattr(
        "apprise.plugins.discord.NotifyDiscord.notify_url", f"http://{chat.address}"
    )
    monkeypatch.setenv("RISK_URL", f"discord://1234/{SECRET}")
    chat.takes = lambda content: len(content) < 5000
    delivered(audience, letter(files=report(audience, html=9000, xlsx=8000)))
    alert, notice = (post["content"] for post in chat.posts)
    assert "limit breached" in alert
    assert "reports/day.html and reports/day.xlsx (refused" in notice


def test_a_missing_or_empty_attachment_is_named(audience, mail):
    delivered(audience, letter(files=[*report(audience, html=0), Path("reports/day.xlsx")]))
    [message] = mail.take("risk")
    assert "reports/day.html and reports/day.xlsx (missing or unreadable)" in html_of(message)


def test_a_text_that_is_too_large_goes_out_in_short(audience, mail):
    mail.most_bytes = 3000
    [note] = delivered(audience, letter(summary=SUMMARY))
    [message] = mail.take("risk")
    text = message.get_body(["plain"]).get_content()
    assert "limit breached" in text
    assert "this is a short one" in text and "this is a short one" in note


@pytest.mark.parametrize("place", range(5))
def test_a_letter_that_is_refused_blocks_no_other(audience, mail, place):
    mail.banned_words.append("Casino")
    days = [TODAY + timedelta(n) for n in range(5)]
    desks = ["Casino" if n == place else f"Desk{n}" for n in range(5)]
    notes = delivered(audience, *map(lambda day, desk: letter(1, day, desk=desk), days, desks))
    received = "".join(map(html_of, mail.take("risk")))
    assert [received.count(desk) for desk in desks] == [desk != "Casino" for desk in desks]
    assert sorted(note[:8] for note in notes) == ["NOT sent", "Sent to "]
    assert len(waiting(audience)) == 1

    mail.banned_words.clear()
    assert audience.deliver() == ["Sent to risk."]
    assert "Casino" in html_of(*mail.take("risk"))


def test_a_service_that_is_down_is_not_called_for_each_letter(audience, chat, monkeypatch):
    monkeypatch.setenv("RISK_URL", f"json://{chat.address}/{SECRET}")
    chat.takes = lambda content: False
    [note] = delivered(audience, *(letter(1, TODAY + timedelta(n)) for n in range(50)))
    assert note.startswith("NOT sent to risk") and SECRET not in note
    assert (chat.calls < 15, len(waiting(audience))) == (True, 50)


def test_a_recipient_who_refuses_all_causes_no_repeats_for_another(audience, mail, monkeypatch):
    monkeypatch.setenv("RISK_URL", mail.url("risk").replace("to=", "to=gone@example.org,"))
    mail.refusals.update(gone=99)
    files = report(audience, html=100, xlsx=100)
    [note] = delivered(audience, letter(), letter(2, files=files, summary=SUMMARY))
    assert "only some of the recipients" in note
    assert [attached(message) for message in mail.take("risk")] == [["day.html", "day.xlsx"]]


def test_text_that_is_no_unicode_and_a_damaged_letter_get_through(audience, mail):
    audience = audience._replace(title="B\udce4nk")
    audience.post(letter())
    waiting(audience)[0].write_text("{")
    assert delivered(audience, letter(others=["Best\udce4nde.csv is refused"])) == ["Sent to risk."]
    html = html_of(*mail.take("risk"))
    assert "nde.csv is refused" in html and "is damaged" in html


def test_a_mail_lists_every_limit_in_breach_before_other_troubles():
    others = [f"desk {n} is incomplete" for n in range(40)]
    letters = [
        letter(50, TODAY - timedelta(1)),
        letter(45, others=others),
        PendingMessage(failure="late"),
    ]
    lines = notification_of("Bank", letters).text.splitlines()
    assert [re.search(r"Desk_(\d+)", line)[1] for line in lines[:50]] == list(map(str, range(50)))
    assert [line.startswith(str(TODAY)) for line in lines[:50]] == [True] * 45 + [False] * 5
    assert lines[50:82] == ["late", *others[:30], "... and 55 more."]


def test_teams_gets_every_breach_of_a_night_within_its_length(bank, tmp_path, monkeypatch):
    desks = [f"Trading/Desk_{n:02}" for n in range(40)]
    bank.settings(NOTIFY).positions(*(bond_row(desk[-2:], desk) for desk in desks))
    bank.write("limits/limits.csv", "desk,measure,limit", *(f"{desk},dv01,1" for desk in desks))
    with chat_server(tmp_path) as teams:
        monkeypatch.setenv("RISK_URL", f"workflow://{teams.address}/flow/{SECRET}?verify=no")
        assert "Sent to risk." in bank.run().out
    cards = [post["attachments"][0]["content"]["body"] for post in teams.posts]
    titles, texts = ([card[place]["text"] for card in cards] for place in (-2, -1))
    assert titles[-1].endswith(f"needs attention ({len(cards)}/{len(cards)})")
    assert max(map(len, texts)) <= 1000
    lines = "\n".join(texts).replace("\\", "").splitlines()
    assert (
        sorted(re.search(r"breached: (\S+) .* in breach\b.*\.$", of)[1] for of in lines[:40])
        == desks
    )


def test_a_title_that_goes_into_the_text_counts_towards_its_length(audience, chat, monkeypatch):
    monkeypatch.setenv("RISK_URL", f"mmost://{chat.address}/{SECRET}")
    others = [f"desk {n} is incomplete: " + "why " * 100 for n in range(40)]
    delivered(audience._replace(title="Bank " * 30), letter(150, others=others))
    texts = [post["text"] for post in chat.posts]
    assert 3900 < max(map(len, texts)) <= 4000
    text = "\n".join(texts)
    assert text.count("limit breached") == 150
    assert text.endswith(
        f"{40 - text.count('incomplete')} other alert(s) left out. See the report."
    )


def test_a_service_that_takes_less_than_it_should_gets_shorter_posts(audience, chat, monkeypatch):
    monkeypatch.setenv("RISK_URL", f"json://{chat.address}?format=text")
    chat.takes = lambda content: len(content) < 1500
    delivered(audience, letter(40))
    assert "".join(post["message"] for post in chat.posts).count("limit breached") == 40
    assert not waiting(audience)


def test_a_message_of_which_one_post_fails_is_kept(audience, chat, monkeypatch):
    monkeypatch.setenv("RISK_URL", f"mmost://{chat.address}/{SECRET}")
    chat.takes = lambda content: b"(2/3)" not in content
    [note] = delivered(audience, letter(150))
    assert "took only a part" in note
    assert (len(chat.posts), len(waiting(audience))) == (2, 1)


@pytest.mark.parametrize("most", [100, 160, 1000, 4000])
@pytest.mark.parametrize("breaches", [0, 1, 14, 15, 100, 2000])
def test_at_any_length_a_breach_is_sent_or_counted_and_so_is_any_other_alert(most, breaches):
    others = [f"desk {n} is incomplete" for n in range(35)]
    night = letter(breaches, others=others, desk="Desk" * 12, summary=SUMMARY)
    posts = chat_posts(notification_of("Bank", [night]), lambda text: len(text) <= most)
    text = " ".join(posts)
    assert max(map(len, posts)) <= most and len(posts) <= MOST_POSTS

    def stated(pattern):
        found = re.search(pattern, posts[-1])
        return int(found[1].replace(",", "")) if found else 0

    lacking = stated(r"([\d,]+) more breach")
    assert len(re.findall(r"day\s1\.", text)) + lacking == breaches
    assert not lacking or len(posts) >= MOST_POSTS - 1
    assert text.count("incomplete") + (stated(r"(\d+) other") or stated(r"(\d+) more\.")) == 35


def test_a_long_error_is_shortened_and_follows_the_breaches():
    message = notification_of(
        "Bank", [letter(), PendingMessage(failure="It failed: " + "x " * 5000)]
    )
    [post] = chat_posts(message, lambda text: len(text) <= 1000)
    assert re.fullmatch(r".*limit breached.*\nIt failed: [x ]*\[\.\.\. cut\]", post)
