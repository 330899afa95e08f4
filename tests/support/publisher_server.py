"""A loopback server with synthetic files in the publishers' layouts, and faults to order."""

import io
import os
import socket
import threading
import zipfile
from contextlib import contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from zinsrisk.inputs.fetch import job

TODAY = date(2024, 3, 8)
FRED_SERIES = [f"DGS{t}" for t in ("1MO", "3MO", "6MO", 1, 2, 3, 5, 7, 10, 20, 30)]
PAGE = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>"


def days(start, end):
    return [start + timedelta(n) for n in range((end - start).days + 1)]


def is_open(day):
    return day.weekday() < 5 and (day.month, day.day) != (1, 1)


def rate(day, column):
    return round(2 + column / 10 + day.toordinal() % 17 / 100, 2)


def cells(day, count):
    return ",".join(f"{rate(day, column):.2f}" for column in range(count))


def treasury_file(period, is_open=is_open):
    rows = [f"{day:%m/%d/%Y},{cells(day, 8)}" for day in reversed(period) if is_open(day)]
    header = 'Date,"3 Mo","6 Mo","1 Yr","2 Yr","3 Yr","5 Yr","7 Yr","10 Yr"'
    return "\n".join([header, *rows]).encode() if rows else b""


def h15_file(period):
    """As the Board's Data Download Program gave it."""
    series = {"RIFLGFCM03_N.B": "3-month", "RIFLGFCY10_N.B": "10-year"}
    header = [
        ["Series Description", *(f"Synthetic {t} constant maturity" for t in series.values())],
        ["Unit:", "Percent:_Per_Year", "Percent:_Per_Year"],
        ["Multiplier:", "1", "1"],
        ["Currency:", "NA", "NA"],
        ["Unique Identifier: ", *(f"H15/H15/{name}" for name in series)],
        ["Time Period", *series],
    ]
    rows = [f"{d},{cells(d, 2) if is_open(d) else 'ND,ND'}" for d in period if d.weekday() < 5]
    return "\r\n".join([",".join(f'"{c}"' for c in row) for row in header] + rows).encode()


def fred_file(series, period, is_open=is_open):
    column = FRED_SERIES.index(series)
    weekdays = [day for day in period if day.weekday() < 5]
    rows = [f"{d},{rate(d, column):.2f}\n" if is_open(d) else f"{d},\n" for d in weekdays]
    return "".join([f"observation_date,{series}\n", *rows]).encode()


def ecb_file(key, period, is_open=is_open):
    stem, _, tenors = key.rpartition(".")
    rows = [
        f'YC.{stem}.{tenor},B,{tenor},{day},{rate(day, column)},"Synthetic, spot",PCPA,0\n'
        for column, tenor in enumerate(tenors.split("+"))
        for day in filter(is_open, period)
    ]
    header = "KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,TITLE,UNIT,UNIT_MULT\n"
    return "".join([header, *rows]).encode() if rows else None


def bundesbank_file(key, period, is_open=is_open):
    header = f'\ufeff"",BBSIS.{key},BBSIS.{key}_FLAGS\n"",Synthetic parameter,\nDecimals,5,\n'
    rows = [f"{d},{rate(d, 0)},\n" if is_open(d) else f"{d},.,No value available\n" for d in period]
    return "".join([header, "last update,2024-03-08 12:00:00,\n", *rows]).encode()


def fx_file(period, is_open=is_open):
    rows = [f"{day},{cells(day, 2)},N/A,\n" for day in reversed(period) if is_open(day)]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        member = zipfile.ZipInfo("eurofxref-hist.csv")
        archive.writestr(member, "".join(["Date,USD,CHF,CYP,\n", *rows]), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def published(target, last=TODAY, is_open=is_open):
    """What the publisher has at an address, with quotes up to `last`; None where it has nothing."""
    url = urlsplit(target)
    query, key = dict(parse_qsl(url.query)), url.path.rpartition("/")[2]

    def period(start, end):
        return days(date.fromisoformat(query[start]), min(date.fromisoformat(query[end]), last))

    if url.path.endswith(f"/daily-treasury-rates.csv/{query.get('field_tdr_date_value')}/all"):
        year = int(query["field_tdr_date_value"])
        return treasury_file(days(date(year, 1, 1), min(date(year, 12, 31), last)), is_open)
    if url.path == "/graph/fredgraph.csv" and query["id"] in FRED_SERIES:
        return fred_file(query["id"], period("cosd", "coed"), is_open)
    if url.path == "/stats/eurofxref/eurofxref-hist.zip":
        return fx_file(days(date(2024, 1, 1), last), is_open)
    if url.path == f"/service/data/YC/{key}" and query["format"] == "csvdata":
        return ecb_file(key, period("startPeriod", "endPeriod"), is_open)
    if url.path == f"/rest/data/BBSIS/{key}" and query["format"] == "csv":
        return bundesbank_file(key, period("startPeriod", "endPeriod"), is_open)
    return None


class Handler(BaseHTTPRequestHandler):
    """Answers as the next of the server's `faults` says, and rightly when none is left."""

    def do_GET(self):
        self.server.targets.append(self.path)
        body = published(self.path, self.server.last or self.server.today, self.server.is_open)
        fault = self.server.faults.pop(0) if self.server.faults else whole
        try:
            fault(self, body)
        except ConnectionError:
            self.close_connection = True

    def answer(self, status, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format, *args):
        pass


def whole(handler, body):
    handler.answer(*((404, b"No results found") if body is None else (200, body)))


def status(code, headers=None):
    return lambda handler, body: handler.answer(code, PAGE, headers)


def changed(change):
    return lambda handler, body: handler.answer(200, change(body))


def short_of_its_length(handler, body):
    handler.answer(200, body[:-1], {"Content-Length": len(body)})


def without_last_chunk(handler, body):
    chunk = b"%x\r\n%b\r\n" % (len(body), body)
    handler.answer(200, chunk, {"Content-Length": None, "Transfer-Encoding": "chunked"})


def without_length(end):
    return lambda handler, body: handler.answer(200, body[:end], {"Content-Length": None})


def hang_up(handler, body):
    handler.connection.shutdown(socket.SHUT_RDWR)


def silent(handler, body):
    handler.server.done.wait()


def trickle(handler, body):
    handler.answer(200, b"", {"Content-Length": 10**6})
    while not handler.server.done.wait(0.02):
        handler.wfile.write(b" ")


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"127.0.0.1:{self.server_port}"
        self.faults, self.targets, self.today, self.done = [], [], TODAY, threading.Event()
        # The last day that is published, if not today; and the days that have quotes.
        self.last, self.is_open = None, is_open


@contextmanager
def serving(monkeypatch):
    """A running server, whose `today` is also that of `fetch`."""
    server = Server()

    class Calendar(date):
        @classmethod
        def today(cls):
            return server.today

    monkeypatch.setattr(job, "date", Calendar)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.done.set()
        server.shutdown()
        server.server_close()
