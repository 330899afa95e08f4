"""Attributes and slices in whole nights. The oracle is a desk with the same positions."""

import json

import numpy as np
import pytest
from batch.nights import YESTERDAY
from markets import TODAY
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row, curve_text
from zinsrisk import decisions
from zinsrisk.analytics import ZinsriskError

pytestmark = pytest.mark.usefixtures("no_reports")
HEADER = f"{POSITION_HEADER},issuer"
FIGURES = "notional, net_notional, pv, dv01, cs01, zp, var, es"
MIXED = (
    "as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count,"
    "amortisation,float_frequency,float_day_count,expiry_date,start_date,strike_pct,option_type,"
    "volatility,price,Emittent"
)
ISSUERS = ["ACME", "007", "=1+1", "O'Neil; DROP", "NA", ""]
SETTINGS = """[volatilities.VOL]
currency = "USD"
quote = "normal"
[files.columns]
Emittent = "issuer"
[slices.issuer]
desks = ["TOTAL", "Credit"]
[slices.type]
"""


def mixed_rows(count=60):
    """Yield the desk, the issuer and the other cells of random positions."""
    random = np.random.default_rng(7)
    for number in range(count):
        size, year = int(random.normal(2e6, 5e6)), 2027 + random.integers(15)
        head = f"USD,{size},{year}-06-15,{random.uniform(1, 7):.2f}"
        kind, terms = [
            ("bond", f"{head},2,30/360,,,,,,,,,{random.uniform(90, 110):.2f}"),
            ("loan", f"{head},12,30/360,annuity,,,,,,,,"),
            ("swap", f"{head},1,30/360,,4,ACT/360,,2025-06-15,,,,"),
            ("swaption", f"USD,{size},{year}-06-15,,1,30/360,,4,ACT/360,2026-06-15,,4,payer,VOL,"),
            ("callable_bond", f"{head},2,30/360,,,,2026-06-15,,,,VOL,"),
        ][number % 5]
        desk = ["Credit", "Credit/High", "Rates"][random.integers(3)]
        yield desk, ISSUERS[random.integers(len(ISSUERS))], f"P{number}", f"{kind},{terms}"


def by_value(rows, rel=None):
    return {name: pytest.approx(figures, rel=rel) if rel else figures for name, *figures in rows}


def mixed_bank(path, desk_of):
    bank = Workspace(path).with_curve().settings(SETTINGS, top='attributes = ["issuer"]')
    levels = 90 * np.exp(
        np.cumsum(np.random.default_rng(1).normal(0, 0.01, (len(DAYS), 1)), axis=0)
    )
    bank.write("volatilities/VOL/v.csv", curve_text(DAYS, levels, ["1Y"]))
    rows = (
        f"{TODAY},{name},{desk_of(desk, issuer)},{terms},{issuer}"
        for desk, issuer, name, terms in mixed_rows()
    )
    bank.positions(*rows, header=MIXED)
    bank.run()
    return bank


@pytest.fixture(scope="module")
def sliced(tmp_path_factory, prefect_url):
    return mixed_bank(tmp_path_factory.mktemp("sliced"), lambda desk, issuer: desk)


@pytest.fixture(scope="module")
def by_issuer(tmp_path_factory, prefect_url):
    """The same positions, on desks such as 0/Credit for the first issuer."""
    path = tmp_path_factory.mktemp("desks")
    return mixed_bank(path, lambda desk, issuer: f"{ISSUERS.index(issuer)}/{desk}")


@pytest.mark.parametrize(("desk", "suffix"), [("TOTAL", ""), ("Credit", "/Credit")])
def test_a_slice_has_the_figures_of_a_desk_with_its_positions(sliced, by_issuer, desk, suffix):
    query = (
        f"SELECT {FIGURES} FROM slice_risk WHERE desk = ? AND attribute = 'issuer' AND value = ?"
    )
    for number, issuer in enumerate(ISSUERS):
        [found] = sliced.rows(query, desk, issuer or "(none)")
        [expected] = by_issuer.rows(
            f"SELECT {FIGURES} FROM desk_risk WHERE desk = ?", f"{number}{suffix}"
        )
        assert found == pytest.approx(expected, rel=1e-6), issuer


def test_the_slices_of_an_attribute_add_up_to_their_desk(sliced):
    sums = sliced.rows(
        """SELECT desk, sum(pv), sum(dv01), sum(zp_contribution), sum(var_contribution)
        FROM slice_risk GROUP BY desk, attribute"""
    )
    assert sorted(row[0] for row in sums) == ["Credit", "TOTAL", "TOTAL"]
    for desk, *figures in sums:
        [expected] = sliced.rows("SELECT pv, dv01, zp, var FROM desk_risk WHERE desk = ?", desk)
        assert figures == pytest.approx(expected, rel=1e-6)


def test_the_positions_shares_of_total_add_up_to_those_of_their_slices(sliced):
    from_positions = sliced.rows(
        """SELECT attributes['issuer'], count(*), sum(total_zp_contribution),
        sum(total_var_contribution) FROM position_risk GROUP BY ALL ORDER BY ALL"""
    )
    expected = sliced.rows(
        """SELECT value, positions, zp_contribution, var_contribution FROM slice_risk
        WHERE desk = 'TOTAL' AND attribute = 'issuer' ORDER BY ALL"""
    )
    assert len(expected) == len(ISSUERS)
    assert by_value(from_positions) == by_value(expected, rel=1e-5)


def test_the_worst_scenarios_have_the_dates_of_their_moves(bank):
    bank.settings('[var]\nmodels = ["historical"]\n[zp]\nmodels = ["pca"]')
    path = bank.path / "inbox/curves/UST/history.csv"
    lines = path.read_text().splitlines()[1:]
    levels = np.array([line.split(",")[1:] for line in lines], dtype=float)
    levels[100:] += 0.6
    levels[200:] += 0.5
    bank.write("curves/UST/history.csv", curve_text(DAYS, levels))
    bank.positions(bond_row("A", "Desk"))
    bank.run()
    rows = bank.rows(
        "SELECT rank, scenario_date, -pnl FROM worst_scenarios WHERE desk = 'Desk' AND measure = "
        "'var' ORDER BY rank"
    )
    assert [row[:2] for row in rows[:2]] == [(1, DAYS[100]), (2, DAYS[200])]
    losses = [row[2] for row in rows]
    assert len(losses) == 25 and losses == sorted(losses, reverse=True)
    # With 299 scenarios, the 99% quantile is the third worst.
    assert bank.value("SELECT var FROM desk_risk WHERE desk = 'Desk'") == pytest.approx(losses[2])
    assert bank.rows("SELECT DISTINCT scenario_date FROM worst_scenarios WHERE measure = 'zp'") == [
        (None,)
    ]


def test_risk_by_an_attribute_gives_the_stored_slices(sliced):
    rows = decisions.risk(sliced.path, by="Issuer", desk="Credit").rows.sort("value")
    columns = f"value, positions, {FIGURES}, zp_contribution, var_contribution"
    expected = sliced.rows(f"SELECT {columns} FROM slice_risk WHERE desk = 'Credit' ORDER BY value")
    assert by_value(rows.select(columns.split(", ")).rows()) == by_value(expected, rel=1e-6)


def test_risk_of_a_condition_gives_the_figures_of_a_desk_with_those_positions(sliced, by_issuer):
    where = "issuer = '007' AND desk LIKE 'Credit%' AND maturity_date > '2026-01-01'"
    [row] = json.loads(sliced("risk", "--where", where, "--format", "json").out)
    [expected] = by_issuer.rows(f"SELECT {FIGURES} FROM desk_risk WHERE desk = '1/Credit'")
    assert [row[name] for name in FIGURES.split(", ")] == pytest.approx(expected, rel=1e-6)


def test_an_attribute_stays_text_in_a_spreadsheet(sliced):
    assert ",issuer,'=1+1," in sliced("risk", "--by", "issuer", "--format", "csv").out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--by", "isuer"), "did you mean issuer?"),
        (("--where", "isuer = 'ACME'"), "did you mean issuer?"),
        (("--where", "issuer=ACME"), "single quotes"),
        (("--where", "issuer = 7"), "single quotes"),
        (("--where", "notional + 1"), "must be a condition"),
        (("--where", "issuer IN (SELECT 1)"), "--where"),
        (("--desk", "Credti"), "did you mean Credit?"),
    ],
)
def test_a_bad_question_gets_advice(sliced, arguments, said):
    result = sliced("risk", *arguments)
    assert result.status == 1 and said in result.err


def test_an_empty_selection_is_said_to_be_empty(sliced):
    result = sliced("risk", "--where", "issuer = 'Nobody'")
    assert (result.out, result.err) == ("", "zinsrisk: no position of TOTAL is selected\n")


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ("[slices.isuer]", "line 7: slices: 'isuer' is no attribute; did you mean issuer?"),
        ('[files.columns]\nE = "isuer"', "did you mean issuer?"),
        ('[sources.a.defaults]\nisuer = "X"', "sources.a: 'isuer' is no position column"),
    ],
)
def test_an_unknown_attribute_in_the_settings_gets_a_suggestion(bank, tables, said):
    assert said in bank.settings(tables, top='attributes = ["issuer"]').run(status=1).err


@pytest.fixture
def issuers(bank):
    return bank.settings("[slices.issuer]", top='attributes = ["issuer"]')


def completeness(bank):
    return dict(bank.rows("SELECT value, is_complete FROM slice_risk"))


@pytest.mark.parametrize(
    ("bad_row", "incomplete"),
    [
        (bond_row("X", "Desk", "lots") + ",A", {"A"}),
        (bond_row("X", "Desk", "lots") + ",C", {"C"}),
        (bond_row("X", "Desk", "lots") + ",", {"A", "B"}),
        (bond_row("X", "Desk", "1,000") + ",A", {"A", "B"}),
        (bond_row("X", "", 1) + ",B", {"B"}),
        (bond_row("X", "Desk").replace("USD", "CHF") + ",B", {"B"}),
        (bond_row("X", "Desk").replace("USD", "CHF") + ",", {"(none)"}),
    ],
)
def test_a_slice_is_incomplete_if_a_rejected_row_might_belong_to_it(issuers, bad_row, incomplete):
    issuers.positions(
        bond_row("1", "Desk") + ",A", bond_row("2", "Desk") + ",B", bad_row, header=HEADER
    )
    issuers.run(status=3)
    stored = completeness(issuers)
    assert {value for value, is_complete in stored.items() if not is_complete} == incomplete
    assert not issuers.rows("FROM slice_risk WHERE positions = 0 AND pv IS NOT NULL")
    assert (
        dict(decisions.risk(issuers.path, by="issuer").rows["value", "is_complete"].rows())
        == stored
    )
    for value in "AB":
        rows = decisions.risk(issuers.path, where=f"issuer = '{value}'").rows
        assert rows["is_complete"].to_list() == [value not in incomplete]


def test_a_stale_source_leaves_all_slices_of_its_desk_incomplete(issuers):
    issuers.settings('[slices.issuer]\ndesks = ["Fresh", "TOTAL"]', top='attributes = ["issuer"]')
    issuers.positions(bond_row("1", "Fresh") + ",A", header=HEADER)
    issuers.positions(bond_row("2", "Old", as_of=YESTERDAY) + ",B", header=HEADER, name="old/b.csv")
    issuers.run("--date", TODAY, status=3)
    rows = issuers.rows("SELECT desk, value, is_complete FROM slice_risk ORDER BY ALL")
    assert rows == [("Fresh", "A", True), ("TOTAL", "A", False), ("TOTAL", "B", False)]


def test_two_spellings_of_a_value_are_reported(issuers):
    rows = (bond_row(n, "Desk") + f",{name}" for n, name in enumerate(["Acme", "ACME", "B"]))
    issuers.positions(*rows, header=HEADER)
    assert "issuer: 'ACME', 'Acme' count as different values" in issuers.run().out
    assert completeness(issuers) == {"Acme": False, "ACME": False, "B": True}


def test_limits_on_slices_need_no_table_in_the_settings(bank):
    bank.settings(top='attributes = ["issuer"]')
    sizes = {"ACME": 5e6, "State": 9e6, "Small": 1e6, "": 4e6}
    rows = (
        bond_row(f"P{n}", "Desk", size) + f",{name}" for n, (name, size) in enumerate(sizes.items())
    )
    bank.positions(*rows, header=HEADER)
    bank.write(
        "limits/limits.csv",
        "desk,measure,limit,slice,percent_of",
        "Desk,notional,4500000,issuer=*,",
        "Desk,notional,20000000,Issuer = State,",
        "TOTAL,zp,1,issuer=ACMEE,",
        "TOTAL,zp,1,issuer=acme,",
        "TOTAL,pv,40,issuer=State,pv",
        "TOTAL,zp,1,isuer=ACME,",
        "TOTAL,vega,1,issuer=ACME,",
        "TOTAL,zp,1,ACME,",
    )
    result = bank.run(status=3)
    checks = bank.rows("SELECT line, slice, status FROM limit_history ORDER BY ALL")
    assert checks == [
        (2, "issuer=(none)", "warning"),
        (2, "issuer=ACME", "breach"),
        (2, "issuer=Small", "ok"),
        (3, "issuer=State", "ok"),
        (4, "issuer=ACMEE", "ok"),
        (5, "issuer=acme", "incomplete"),
        (6, "issuer=State", "breach"),
    ]
    assert bank.value("SELECT value FROM limit_history WHERE line = 6") == pytest.approx(900 / 19)
    assert "issuer=ACMEE, which no position of TOTAL has; did you mean ACME?" in result.out
    reasons = [reason for (reason,) in bank.rows("SELECT reason FROM rejected_rows ORDER BY line")]
    assert len(reasons) == 3 and "did you mean issuer?" in reasons[0]
    assert bank("replay").status == 0

    trades = bank.path / "trades.csv"
    trades.write_text(f"{HEADER}\n{bond_row('N', 'Desk', 6e6)},Newcomer\n")
    limits = decisions.whatif(bank.path, trades, remove="P0").limits.filter(measure="notional")
    after = {
        row[0]: row[1:]
        for row in limits["slice", "value_before", "value_after", "status_after"].rows()
    }
    assert after["issuer=Newcomer"] == (0, 6e6, "breach")
    assert after["issuer=ACME"] == (5e6, 0, "ok")


def test_removing_positions_gives_the_figures_of_a_night_without_them(sliced, by_issuer):
    others = [name for _, issuer, name, _ in mixed_rows() if issuer != "ACME"]
    figures = decisions.whatif(sliced.path, remove=others).figures.filter(desk="TOTAL")
    for measure in ("pv", "dv01", "zp", "var", "es"):
        before, after = figures.filter(measure=measure)["before", "after"].row(0)
        query = f"SELECT {measure} FROM desk_risk WHERE desk = ?"
        assert before == pytest.approx(sliced.value(query, "TOTAL"), rel=1e-6)
        assert after == pytest.approx(by_issuer.value(query, "0"), rel=1e-6)


def test_a_removal_names_its_desk_where_the_id_is_not_unique(bank):
    bank.positions(bond_row("B1", "One"), bond_row("B1", "Two", 3e6))
    bank.run()
    with pytest.raises(ZinsriskError, match="name one, as in One:B1"):
        decisions.whatif(bank.path, remove="B1")
    assert (
        "no position B11 on 2025-03-12; did you mean B1?" in bank("whatif", "--remove", "B11").err
    )
    after = decisions.whatif(bank.path, remove="Two:B1").figures.filter(measure="pv")
    values = dict(after["desk", "after"].rows())
    assert values["Two"] == 0 and values["TOTAL"] == pytest.approx(values["One"])
    assert "After the removal" in bank("whatif", "--remove", "Two:B1").out


def test_an_attribute_that_is_listed_later_reaches_old_dates_by_a_recompute(bank):
    bank.positions(bond_row("1", "Desk") + ",A", header=HEADER)
    bank.run()
    assert bank.value("SELECT attributes FROM position_risk") == {}
    bank.settings(top='attributes = ["issuer"]')
    assert "`zinsrisk recompute` adds it" in bank("risk", "--by", "issuer").err
    bank("recompute")
    assert bank.value("SELECT attributes FROM position_risk") == {"issuer": "A"}


def test_a_condition_sees_the_dates_and_rates_that_tenors_and_par_stand_for(bank):
    bank.positions(
        bond_row("LONG", "Desk", maturity="10Y", rate_pct="par"),
        bond_row("SHORT", "Desk", maturity="2Y", rate_pct=0),
    )
    bank.run()
    for where in ("maturity_date > '2030-01-01'", "rate_pct > 0.5"):
        assert decisions.risk(bank.path, where=where, by="position_id").rows["value"].to_list() == [
            "LONG"
        ]
    assert "2 position(s) leave price empty" in bank("risk", "--where", "price < 90").err
