"""The two pages that a new user works through, step by step."""

import re
import shlex
import subprocess
import tomllib
from datetime import timedelta
from pathlib import Path

import manual
import markets
import numpy as np
import pytest
from workspaces import zinsrisk

BLOCK = r"(?:Save this as `([^`]*)`:\s*)?```(\w+)\n(.*?)```"


def test_each_command_of_the_tutorial_works_and_prints_what_it_shows(
    tmp_path, monkeypatch, prefect_url
):
    monkeypatch.chdir(tmp_path)
    Path("docs").symlink_to(manual.DOCS)
    printed, blocks = "", re.findall(BLOCK, manual.page("tutorial"), re.DOTALL)
    for name, language, code in blocks:
        if language == "csv":
            Path(name).write_text(code)
        elif language == "text":
            assert [line for line in code.splitlines() if line not in printed] == [], printed
        else:
            printed = ""
            for program, *arguments in map(shlex.split, code.replace("\\\n", "").splitlines()):
                if program == "zinsrisk":
                    status, out, err = zinsrisk(*arguments)
                    assert status == 0, (arguments, out, err)
                    printed += out
                else:
                    subprocess.run([program, *arguments], check=True)
    assert "hedge proposed" in Path("bank/reports/2022-03-31.html").read_text("utf-8")


def test_the_engine_gives_the_zp_that_is_worked_by_hand():
    page = manual.page("zp-by-hand")
    table = re.findall(r"\| \d+ \| \+(\d+) \| ([\d,]+) \|", page)
    moves, losses = np.array([[int(of.replace(",", "")) for of in row] for row in table]).T
    assert losses == pytest.approx(-1e6 * np.exp(-0.15) * np.expm1(-5e-4 * moves), abs=0.5)
    rates = np.zeros(300)
    for day, move in enumerate([*moves, *np.linspace(-50, 30, 119 - len(moves))], 300 - 119):
        rates[day] = rates[day - 21] + move / 100
    curve = markets.quotes("UST", markets.weekdays(300), (rates + 3 - rates[-1])[:, None])
    payment = {"type": "cashflow", "maturity_date": markets.TODAY + timedelta(1825)}
    given = tomllib.loads(re.findall(BLOCK, page, re.DOTALL)[0][2])
    pv, zp, shortfall = markets.measure([payment], curve, **given)["desks"][
        "pv", "zp", "zp_es"
    ].row(0)
    for stated in (f"= {pv:,.0f}", f"**ZP is {zp:,.0f}**", f"**{shortfall:,.0f}**"):
        assert stated in page
