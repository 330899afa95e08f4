"""Synthetic workspaces, driven through the command line."""

import io
import os
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import duckdb
from markets import TENORS, TODAY, random_walk, weekdays
from zinsrisk.cli.app import main

COMMAND = str(Path(sys.executable).with_name("zinsrisk"))
SETTINGS = """reporting_currency = "USD"
{top}
[curves.UST]
currency = "USD"
quote = "par"
compounding = "semiannual"
{tables}
"""
NO_WARNING = "[var]\nconfidence = 0.95\n"
"""At the usual 99%, the short history of the usual curve gives a warning."""
POSITION_HEADER = (
    "as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count"
)
DAYS = [day.item() for day in weekdays(300)]
"""The dates of the usual curve; the last is TODAY."""


class Result(NamedTuple):
    status: int
    out: str
    err: str


def zinsrisk(*arguments):
    """Run a command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    assert "unexpected" not in err.getvalue(), err.getvalue()
    return Result(status, out.getvalue(), err.getvalue())


def bond_row(position_id, desk, notional=1e6, maturity="2030-05-15", rate_pct=4, as_of=TODAY):
    return f"{as_of},{position_id},{desk},bond,USD,{notional},{maturity},{rate_pct},2,ACT/ACT ICMA"


def curve_text(dates, rates_pct, tenors=TENORS):
    rows = (
        ",".join([str(day), *(f"{rate:.4f}" for rate in row)])
        for day, row in zip(dates, rates_pct, strict=True)
    )
    return "\n".join([",".join(["date", *tenors]), *rows]) + "\n"


@cache
def _client():
    """Connecting takes longer than most queries. Each reads the file anew."""
    return duckdb.connect(config={"threads": 1, "enable_external_file_cache": False})


class Workspace:
    def __init__(self, path):
        self.path = Path(path)
        self.path.mkdir(parents=True, exist_ok=True)
        self._written = time.time() - 1000
        self.settings()

    @classmethod
    def existing(cls, path):
        workspace = cls.__new__(cls)
        workspace.path, workspace._written = Path(path), time.time() - 500
        return workspace

    def settings(self, tables="", top=""):
        """The minimal settings, with more keys at the top and more tables below."""
        (self.path / "zinsrisk.toml").write_text(SETTINGS.format(top=top, tables=tables))
        return self

    def write(self, path, *lines):
        """A file in the inbox, dated back so that it does not look half-copied."""
        target = self.path / "inbox" / path
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text("\n".join(lines).rstrip("\n") + "\n", encoding="utf-8")
        self._written += 1
        os.utime(target, (self._written, self._written))
        return target

    def with_curve(self, name="UST", dates=DAYS, **walk):
        self.write(f"curves/{name}/history.csv", curve_text(dates, random_walk(len(dates), **walk)))
        return self

    def positions(self, *rows, name="book.csv", header=POSITION_HEADER):
        return self.write(f"positions/{name}", header, *rows)

    def __call__(self, command, *arguments):
        return zinsrisk(command, *arguments, "--workspace", self.path)

    def run(self, *arguments, status=0):
        result = self("run", *arguments)
        assert result.status == status, result
        return result

    def rows(self, query, *parameters):
        """Ask the published history, as any DuckDB client would."""
        path = str(self.path / "history.duckdb").replace("'", "''")
        with _client().cursor() as connection:
            connection.execute(f"ATTACH '{path}' AS history (READ_ONLY); USE history")
            try:
                return connection.execute(query, parameters).fetchall()
            finally:
                connection.execute("USE memory; DETACH history")

    def value(self, query, *parameters):
        [(value,)] = self.rows(query, *parameters)
        return value
