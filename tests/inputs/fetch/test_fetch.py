"""Downloads from a loopback server of synthetic files in the publishers' layouts."""

import errno
import os
import re
import socket
import ssl
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from publisher_server import (
    FRED_SERIES,
    TODAY,
    changed,
    days,
    h15_file,
    hang_up,
    is_open,
    published,
    rate,
    serving,
    short_of_its_length,
    silent,
    status,
    trickle,
    whole,
    without_last_chunk,
    without_length,
)
from zinsrisk.inputs.fetch import download, fetch, responses
from zinsrisk.inputs.fetch.sources import PUBLISHERS
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import load_settings, parse_settings
from zinsrisk.schemas.errors import ZinsriskError

FEBRUARY = {"from_date": date(2024, 2, 1), "to_date": date(2024, 2, 29)}
FOLDERS = {
    "treasury": "curves/UST",
    "fed": "curves/UST",
    "ecb": "curves/AAA",
    "bundesbank": "curves/BUND",
    "ecb-fx": "fx",
}


def curve_table(name, currency, quote, compounding):
    return f'[curves.{name}]\ncurrency="{currency}"\nquote="{quote}"\ncompounding="{compounding}"\n'


SETTINGS = (
    'reporting_currency = "USD"\n'
    + curve_table("UST", "USD", "par", "semiannual")
    + curve_table("AAA", "EUR", "zero", "continuous")
    + curve_table("BUND", "EUR", "svensson", "annual")
)


@pytest.fixture
def server(monkeypatch):
    with serving(monkeypatch) as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    asked = []
    monkeypatch.setattr(download, "sleep", asked.append)
    return asked


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "zinsrisk.toml").write_text(SETTINGS)
    return tmp_path


@pytest.fixture
def get(workspace, server, pauses):
    def get(source, base_url=f"http://{server.url}", **options):
        return fetch(workspace, source, base_url=base_url, **options)

    return get


def inbox(workspace):
    """Every file, hidden ones too."""
    return {p: p.read_bytes() for p in (workspace / "inbox").rglob("*") if p.is_file()}


def period_asked(target):
    query = dict(parse_qsl(urlsplit(target).query))
    return query["startPeriod"], query["endPeriod"]


@pytest.mark.parametrize("source", FOLDERS)
def test_files_land_as_published_and_only_once(source, get, server, workspace):
    paths = get(source, **FEBRUARY)
    assert len(paths) == {"bundesbank": 6, "fed": 11}.get(source, 1)
    assert inbox(workspace) == dict(zip(paths, map(published, server.targets), strict=True))
    assert {path.parent for path in paths} == {workspace / "inbox" / FOLDERS[source]}
    assert all(path.name.startswith(f"{source}_") for path in paths)
    assert get(source, **FEBRUARY) == []
    assert set(inbox(workspace)) == set(paths)


def test_treasury_dates_are_month_first_even_when_no_day_exceeds_twelve(get, server, workspace):
    server.today = date(2024, 1, 10)
    (path,) = get("treasury", from_date=date(2024, 1, 1))
    assert re.fullmatch(r"treasury_2024-01-02_2024-01-10_[0-9a-f]{12}\.csv", path.name)
    rows = read_file(path, "curves", "UST", load_settings(workspace)).rows
    ten_years = dict(rows.filter(tenor="10Y").select("date", "value").rows())
    assert ten_years == {d: rate(d, 7) for d in days(date(2024, 1, 1), server.today) if is_open(d)}


def test_first_fetch_takes_history_and_the_next_goes_on_from_it(get, server):
    assert len(get("ecb")) == 7
    assert period_asked(server.targets[0]) == ("2018-01-01", "2018-12-31")
    assert period_asked(server.targets[-1]) == ("2024-01-01", "2024-03-08")
    server.today = date(2024, 5, 2)
    assert len(get("ecb")) == 1
    assert period_asked(server.targets[-1]) == ("2024-02-23", "2024-05-02")


def test_longer_windows_take_more_history(get, server, workspace):
    (workspace / "zinsrisk.toml").write_text(SETTINGS + "[estimation]\nfiltered_days = 2500\n")
    get("fed")
    assert "cosd=2012-01-01&coed=2024-03-08" in server.targets[0]


def test_neither_another_source_nor_later_dates_count_as_history(get, server):
    get("treasury", **FEBRUARY)
    get("fed")
    get("fed", to_date=date(2010, 6, 30))
    assert "cosd=2018-01-01" in server.targets[1]
    assert "cosd=2004-01-01&coed=2010-06-30" in server.targets[-1]


def test_downloads_from_the_boards_own_service_still_load_and_count_as_history(
    get, server, workspace
):
    earlier = workspace / "inbox/curves/UST/fed_2024-02-01_2024-02-29_3fa9c2d1b07e.csv"
    earlier.parent.mkdir(parents=True)
    earlier.write_bytes(h15_file(days(*FEBRUARY.values())))
    loaded = read_file(earlier, "curves", "UST", load_settings(workspace))
    assert (loaded.notes.how["layout"], len(loaded.rows)) == ("Federal Reserve H.15", 42)
    get("fed")
    assert server.targets == [
        f"/graph/fredgraph.csv?id={series}&cosd=2024-02-15&coed=2024-03-08"
        for series in FRED_SERIES
    ]
    server.today = date(2024, 4, 2)
    get("fed")
    assert all("cosd=2024-02-23" in target for target in server.targets[11:])


def test_fred_is_not_asked_for_a_maturity_in_years_without_it(get):
    paths = get("fed", from_date=date(1990, 1, 1), to_date=date(1990, 3, 30))
    assert set(FRED_SERIES) - {path.name.split("_")[1] for path in paths} == {"DGS1MO", "DGS20"}


def test_the_maturities_expected_of_fred_are_those_of_the_boards_history(real_data):
    rows = read_file(real_data / "us/FRB_H15.csv", "curves", "UST", parse_settings(SETTINGS)).rows
    counts = rows.drop_nulls("value").group_by("date").len().rows()
    odd = [day for day, count in counts if count != PUBLISHERS["fed"].quotes_on(day)]
    assert odd == [date(1981, 12, 9)]  # It lacks both bills.


def test_a_parameter_that_never_arrived_is_fetched_with_its_history(get, server):
    get("bundesbank", **FEBRUARY)[-1].unlink()
    get("bundesbank")
    assert period_asked(server.targets[-1]) == ("2018-01-01", "2024-03-08")


def test_a_revision_lands_beside_the_file_that_it_revises(get, server, workspace):
    (first,) = get("treasury", **FEBRUARY)
    before = first.read_bytes()
    server.faults = [changed(lambda body: body[:-4] + b"2.99")]
    (second,) = get("treasury", **FEBRUARY)
    assert inbox(workspace) == {first: before, second: before[:-4] + b"2.99"}


def test_renamed_and_edited_downloads_stay_as_they_are(get, workspace):
    (path,) = get("treasury", **FEBRUARY)
    mine = path.rename(path.with_name("mine.csv"))
    assert get("treasury", **FEBRUARY) == []
    mine.rename(path).write_bytes(b"edited")
    assert get("treasury", **FEBRUARY) == []
    assert inbox(workspace) == {path: b"edited"}


def test_a_holiday_does_not_count_as_the_last_quote(get):
    paths = get("bundesbank", from_date=date(2024, 1, 1), to_date=date(2024, 3, 3))
    assert all("_2024-01-02_2024-03-01_" in path.name for path in paths) and len(paths) == 6


@pytest.mark.parametrize("source", ["treasury", "ecb"])
def test_a_new_year_without_quotes_is_no_fault(source, get, server, pauses):
    server.today = date(2024, 1, 1)
    (path,) = get(source, from_date=date(2023, 12, 15))
    assert "_2023-12-29_" in path.name
    assert len(server.targets) == 2 and pauses == []


@pytest.mark.parametrize("source", ["fed", "ecb", "bundesbank"])
def test_a_weekend_alone_has_no_quotes(source, get, workspace):
    with pytest.raises(ZinsriskError, match="no quotes"):
        get(source, from_date=date(2024, 3, 2), to_date=date(2024, 3, 3))
    assert inbox(workspace) == {}


PASSING = {
    "busy": (status(503), "answered 503"),
    "throttled": (status(429), "answered 429"),
    "page": (status(200), "a web page"),
    "json": (changed(lambda body: b'{"error": "try later"}'), "not the file asked for"),
    "empty": (changed(lambda body: b""), "no quotes"),
    "half a row": (changed(lambda body: body[:-9].rstrip(b"\n")), "cut off"),
    "length": (short_of_its_length, "cut off"),
    "chunks": (without_last_chunk, "cut off"),
    "hang-up": (hang_up, "cut off"),
}


@pytest.mark.parametrize("fault", PASSING)
@pytest.mark.parametrize("source", FOLDERS)
def test_a_bad_answer_never_lands(source, fault, get, server, workspace):
    answer, cause = PASSING[fault]
    server.faults = [answer]
    with pytest.raises(ZinsriskError, match=f"{server.url}.*{cause}"):
        get(source, retries=0, **FEBRUARY)
    assert inbox(workspace) == {}


def test_passing_faults_are_retried_with_growing_pauses(get, server, pauses):
    server.faults = [answer for answer, _ in PASSING.values()]
    (path,) = get("ecb", retries=len(PASSING), **FEBRUARY)
    assert path.read_bytes() == published(server.targets[0])
    assert pauses == [2, 4, 8, 16, 32, 60, 60, 60, 60]


def test_retries_end(get, server):
    server.faults = [status(500)] * 9
    with pytest.raises(ZinsriskError, match="Gave up after attempt 4"):
        get("ecb")
    assert len(server.targets) == 4


@pytest.mark.parametrize("code", [204, 206, 304, 400, 403, 404, 501])
def test_lasting_statuses_are_not_retried(code, get, server):
    server.faults = [status(code)]
    with pytest.raises(ZinsriskError, match=f"answered {code}"):
        get("ecb")
    assert len(server.targets) == 1


def test_retry_after_is_obeyed_within_reason(get, server, pauses):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=290), usegmt=True)
    server.faults = [status(429, {"Retry-After": v}) for v in ("45", "shortly", soon, "86400")]
    with pytest.raises(ZinsriskError, match="a pause of 86400 s"):
        get("ecb", retries=9)
    assert pauses[:2] == [45, 4] and 60 < pauses[2] <= 290 and len(pauses) == 3


def test_an_answer_without_a_length_must_come_twice_alike(get, server, pauses):
    server.faults = [without_length(-1), *[without_length(None)] * 3]
    (path,) = get("ecb", **FEBRUARY)
    assert path.read_bytes() == published(server.targets[0])
    assert len(server.targets) == 4 and pauses == [2]


@pytest.mark.parametrize("fault", [silent, trickle])
def test_a_slow_server_times_out(fault, get, server):
    server.faults = [fault]
    with pytest.raises(ZinsriskError, match=r"no whole answer within 0\.2 s"):
        get("ecb", timeout_seconds=0.2, retries=0)


def test_a_closed_port_is_reported_without_the_password(get, pauses, caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ZinsriskError, match="cannot connect") as error:
            get("ecb", base_url=f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}")
    assert pauses == [2, 4, 8]
    assert "Trying again" in caplog.text and "secret" not in caplog.text + str(error.value)


def test_size_is_capped(get, server, monkeypatch, workspace):
    monkeypatch.setattr(download, "MAX_BYTES", 10_000)
    with pytest.raises(ZinsriskError, match="exceeds 10,000 bytes"):
        get("ecb")
    assert len(server.targets) == 1 and inbox(workspace) == {}


def test_redirects_are_followed_but_not_for_ever(get, server):
    def moved(handler, body):
        handler.answer(302, b"", {"Location": handler.path})

    server.faults = [moved] * 5
    assert len(get("ecb", **FEBRUARY)) == 1
    server.faults = [moved] * 6
    with pytest.raises(ZinsriskError, match="redirected more than 5 times"):
        get("ecb", **FEBRUARY)


def test_https_is_neither_left_nor_trusted_blindly(get, server, monkeypatch, pauses):
    def leave_https(transport, request):
        return httpx.Response(302, headers={"Location": f"http://{server.url}/"})

    def untrusted(transport, request):
        raise httpx.ConnectError("self-signed") from ssl.SSLCertVerificationError()

    for answer, cause in [(leave_https, "not HTTPS"), (untrusted, "SSL_CERT_FILE")]:
        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
        with pytest.raises(ZinsriskError, match=cause):
            get("ecb", base_url=f"https://{server.url}")
    assert pauses == []


@pytest.mark.parametrize(
    ("source", "faults", "cause"),
    [
        ("bundesbank", [whole] * 5 + [status(403)], "answered 403"),
        ("bundesbank", [changed(lambda b: b[: b.index(b"2024-02-29")])], "5 of the 6 values"),
        ("bundesbank", [changed(lambda b: b.replace(b".B0.", b".B1."))], "not the file asked for"),
        ("ecb", [changed(lambda b: b[: b.rindex(b"YC.")])], "10 of the 11 values for 2024-02-29"),
        ("fed", [changed(lambda b: b.replace(b"02-05,2.", b"02-05,x."))], "line 4"),
        ("fed", [changed(lambda b: b[: b.index(b"2024-02-29")])], "10 of the 11 values"),
        ("fed", [whole] * 3 + [changed(lambda b: b.replace(b"DGS1", b"DGS10"))], "not the file"),
        ("fed", [changed(lambda b: b.replace(b"2024-02-", b"1996-02-"))], "no quotes from 2024-02"),
        ("fed", [changed(lambda b: re.sub(rb"(2024-\d\d)-\d\d", rb"\1", b))], "quotes|monthly"),
        ("ecb-fx", [changed(lambda b: b[:80] + bytes(20) + b[100:])], "cannot be read"),
    ],
)
def test_one_wrong_part_keeps_all_out(source, faults, cause, get, server, workspace):
    server.faults = list(faults)
    with pytest.raises(ZinsriskError, match=cause):
        get(source, retries=0, **FEBRUARY)
    assert inbox(workspace) == {}


def test_a_download_is_hidden_until_all_are_checked(get, server, workspace):
    seen = []

    def look(handler, body):
        seen.extend(path.name for path in inbox(workspace))
        whole(handler, body)

    server.faults = [whole] * 5 + [look]
    get("bundesbank", **FEBRUARY)
    assert len(seen) == 5 and all(name.startswith(".") for name in seen)


def test_a_full_disk_leaves_nothing(get, workspace, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ZinsriskError, match=r"cannot write to .*UST: No space left"):
        get("fed", **FEBRUARY)
    assert inbox(workspace) == {}


def test_leftovers_of_a_killed_fetch_go_after_a_day(get, workspace):
    (path,) = get("ecb", **FEBRUARY)
    old, young = path.with_name(".fetch-old.csv"), path.with_name(".fetch-young.csv")
    old.touch()
    young.touch()
    for aged in (old, path):
        os.utime(aged, (0, 0))
    get("ecb", **FEBRUARY)
    assert set(inbox(workspace)) == {path, young}


@pytest.mark.parametrize("source", ["treasury", "fed", "ecb", "bundesbank"])
def test_the_suggested_table_mends_the_settings(source, get, workspace):
    settings = 'reporting_currency = "GBP"\n' + curve_table("UST", "GBP", "zero", "annual")
    (workspace / "zinsrisk.toml").write_text(settings)
    with pytest.raises(ZinsriskError, match="No curve fits") as error:
        get(source, **FEBRUARY)
    settings += str(error.value).partition("\n\n")[2]
    (workspace / "zinsrisk.toml").write_text(settings)
    assert get(source, **FEBRUARY)[0].parent.name == list(parse_settings(settings).curves)[1]


def test_the_curve_must_be_clear_and_mean_what_the_publisher_means(get, workspace):
    swaps = curve_table("SWAP", "USD", "par", "annual")
    (workspace / "zinsrisk.toml").write_text(SETTINGS + swaps)
    with pytest.raises(ZinsriskError, match="Name UST or SWAP with --curve"):
        get("fed")
    with pytest.raises(ZinsriskError, match="SWAP has another compounding"):
        get("fed", curve="SWAP")
    assert get("fed", curve="UST", **FEBRUARY)[0].parent.name == "UST"


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("boe", {}, "choose from treasury, fed, ecb, bundesbank, ecb-fx"),
        ("fed", {"curve": "AAA"}, "AAA does not fit"),
        ("fed", {"curve": "NEW"}, r"\[curves.NEW\]"),
        ("fed", {"curve": "../UST"}, "name of a curve's folder"),
        ("ecb-fx", {"curve": "AAA"}, "leave out --curve"),
        ("fed", {"from_date": TODAY, "to_date": date(2024, 1, 1)}, "is after --to"),
        ("fed", {"from_date": date(2030, 1, 1)}, "to today only"),
        ("ecb", {"to_date": date(2000, 1, 1)}, "from 2004-09-06"),
        ("fed", {"timeout_seconds": 0}, "--timeout-seconds"),
        ("fed", {"timeout_seconds": float("nan")}, "--timeout-seconds"),
        ("fed", {"retries": -1}, "--retries"),
        ("fed", {"base_url": "127.0.0.1"}, "--base-url"),
        ("fed", {"base_url": "http://127.0.0.1:port"}, "--base-url"),
    ],
)
def test_wrong_usage_is_refused_before_any_request(source, options, cause, get, server, workspace):
    with pytest.raises(ZinsriskError, match=cause):
        get(source, **options)
    assert server.targets == [] and not (workspace / "inbox").exists()


@given(st.sampled_from(list(PUBLISHERS)), st.dates(date(2005, 1, 1), TODAY), st.integers(0, 1500))
def test_requests_cover_each_day_once(source, start, length):
    period = days(start, start + timedelta(length))
    requests = PUBLISHERS[source].requests(period[0], period[-1])
    series = sorted({request.series for request in requests})
    for day in period:
        assert sorted(r.series for r in requests if r.from_date <= day <= r.to_date) == series


@pytest.mark.parametrize(
    ("source", "pattern", "day"),
    [
        ("treasury", "us/daily-treasury-rates_2025.csv", date(2025, 6, 2)),
        ("fed", "us/DGS10_2025.csv", date(2025, 6, 2)),
        ("ecb", "euro/ecb_csvdata_one_day_curve.csv", date(2026, 8, 12)),
        ("bundesbank", "euro/bundesbank-svensson/*.csv", date(2025, 6, 2)),
        ("ecb-fx", "euro/eurofxref-hist.zip", date(2025, 6, 2)),
    ],
)
def test_the_publishers_own_files_pass_the_checks(source, pattern, day, real_data):
    paths, requests = sorted(real_data.glob(pattern)), PUBLISHERS[source].requests(day, day)
    if source == "fed":
        requests = [request for request in requests if request.series == "DGS10"]
    curve = FOLDERS[source].partition("/")[2] or None
    for path, request in zip(paths, requests, strict=True):
        responses.inspect(request, path.read_bytes())
        quotes = responses.read_quotes(path, request, curve, parse_settings(SETTINGS), path.name)
        assert responses.covers(quotes, request)
