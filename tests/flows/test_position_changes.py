"""Why a figure has moved. The oracle for the book before trades is a night on that very book."""

import json

import numpy as np
import pytest
from batch.nights import RATES, YESTERDAY, copy_of, write_quotes
from markets import TODAY
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row
from zinsrisk import decisions

pytestmark = pytest.mark.usefixtures("no_reports")
HEADER = f"{POSITION_HEADER},price,amortisation,start_date,issuer"
MEASURES = ("pv", "dv01", "zp", "var", "es")
SETTINGS = {
    "top": 'attributes = ["issuer"]',
    "tables": "[slices.issuer]\n[history]\nposition_dates = 1",
}


def bond(name, desk, notional=1e6, maturity="2035-05-15", rate=4, price="", issuer="A"):
    return f"{name},{desk},bond,USD,{notional},{maturity},{rate},2,ACT/ACT ICMA,{price},,,{issuer}"


def loan(name, balance):
    """A loan of 120,000 that repays 10,000 on the 12th of each month."""
    return f"{name},Loans,loan,USD,{balance},2026-02-12,5,12,30/360,,linear,2025-02-12,A"


UNCHANGED = [
    bond("KEPT", "Rates/Long", 5e6),
    bond("OWN", "Rates", 2e6),
    bond("OTHER", "Other", -3e6),
]
EARLIER = {
    "priced": bond("PRICED", "Rates/Long", price=101),
    "scheduled": loan("SCHEDULED", 120_000),
    "matured": bond("MATURED", "Rates/Long", maturity=TODAY),
    "closed": bond("CLOSED", "Rates/Long", -2e6, "2045-05-15"),
    "amended": bond("AMENDED", "Rates/Long", 1e6, "2028-05-15"),
    "moved": bond("MOVED", "Other", 4e6, price=99),
    "prepaid": loan("PREPAID", 120_000),
    "reassigned": bond("REASSIGNED", "Rates/Long", issuer="B"),
    "gone": bond("GONE", "Shut", 7e5),
}
LATER = {
    "priced": bond("PRICED", "Rates/Long", price=93),
    "scheduled": loan("SCHEDULED", 110_000),
    "new": bond("NEW", "Rates/Long", 9e6, "2050-05-15", issuer="B"),
    "new_on_parent": bond("NEW2", "Rates", -1e6),
    "amended": bond("AMENDED", "Rates/Long", 3e6, "2029-05-15"),
    "moved": bond("MOVED", "Rates/Long", 4e6, price=98),
    "prepaid": loan("PREPAID", 80_000),
    "reassigned": bond("REASSIGNED", "Rates/Long", issuer="A"),
}


def deliver(bank, as_of, rows, name=None):
    bank.positions(*(f"{as_of},{row}" for row in rows), header=HEADER, name=name or f"{as_of}.csv")


@pytest.fixture(scope="module")
def traded(tmp_path_factory, prefect_url):
    bank = Workspace(tmp_path_factory.mktemp("traded") / "bank").with_curve().settings(**SETTINGS)
    deliver(bank, YESTERDAY, [*UNCHANGED, *EARLIER.values()])
    bank.run("--date", YESTERDAY)
    deliver(bank, TODAY, [*UNCHANGED, *LATER.values()])
    bank("close", "Shut", "--from", TODAY)
    bank.run()
    return bank


@pytest.fixture(scope="module")
def untraded(tmp_path_factory, prefect_url):
    """Today's book with each trade taken back by hand."""
    bank = Workspace(tmp_path_factory.mktemp("untraded")).with_curve().settings(**SETTINGS)
    taken_back = [EARLIER[name] for name in ("closed", "amended", "reassigned", "gone")]
    moved_back = bond("MOVED", "Other", 4e6, price=98)
    kept = [LATER["priced"], LATER["scheduled"], moved_back, loan("PREPAID", 110_000)]
    deliver(bank, TODAY, [*UNCHANGED, *kept, *taken_back])
    bank.run()
    return bank


def test_each_changed_position_has_one_row(traded):
    assert traded.rows(
        """SELECT position_id, desk, change, changed_terms, previous_desk FROM position_changes
        WHERE as_of = ? ORDER BY ALL""",
        TODAY,
    ) == [
        ("AMENDED", "Rates/Long", "amended", "notional, maturity_date", None),
        ("CLOSED", "Rates/Long", "closed", None, None),
        ("GONE", "Shut", "closed", None, None),
        ("MATURED", "Rates/Long", "matured", None, None),
        ("MOVED", "Rates/Long", "moved", None, "Other"),
        ("NEW", "Rates/Long", "new", None, None),
        ("NEW2", "Rates", "new", None, None),
        ("PREPAID", "Loans", "amended", "notional", None),
        ("REASSIGNED", "Rates/Long", "amended", "issuer", None),
    ]
    assert not traded.rows("FROM position_changes WHERE as_of = ?", YESTERDAY)


def test_the_market_step_ends_at_the_book_before_trades(traded, untraded):
    changes = traded.rows(
        """SELECT desk, measure, value - change + market_change, value - position_change,
        model_change FROM desk_changes WHERE as_of = ?""",
        TODAY,
    )
    assert len(changes) == 25
    for desk, measure, after_market, before_trades, model in changes:
        expected = untraded.value(f"SELECT {measure} FROM desk_risk WHERE desk = ?", desk)
        assert (after_market, before_trades, model) == pytest.approx(
            (expected, expected, 0), rel=1e-8
        )


@pytest.mark.parametrize("desk", ["Rates/Long", "Loans"])
def test_the_effects_add_up_to_the_trades_of_their_desk(traded, desk):
    for measure in MEASURES:
        total = traded.value(
            f"SELECT sum({measure}_change) FROM position_changes WHERE desk = ?", desk
        )
        query = (
            "SELECT position_change FROM desk_changes WHERE as_of = ? AND desk = ? AND measure = ?"
        )
        assert total == pytest.approx(traded.value(query, TODAY, desk, measure))


def test_an_effect_on_value_is_the_positions_own(traded, untraded):
    effects = dict(traded.rows("SELECT position_id, pv_change FROM position_changes"))
    now, before = (
        dict(b.rows("SELECT position_id, pv FROM position_risk WHERE as_of = ?", TODAY))
        for b in (traded, untraded)
    )
    for name in ("NEW", "NEW2", "CLOSED", "AMENDED", "GONE", "PREPAID", "REASSIGNED", "MATURED"):
        assert effects[name] == pytest.approx(now.get(name, 0) - before.get(name, 0), abs=1e-3)
    assert effects["MOVED"] == pytest.approx(now["MOVED"])


def test_effects_on_zp_follow_from_the_tails_of_both_books(bank):
    """Positions that differ only in size have one tail, so each effect is in proportion to size."""
    deliver(bank, YESTERDAY, [bond("KEPT", "Desk", 5e6), bond("OUT", "Desk", 1e6)])
    deliver(
        bank,
        TODAY,
        [bond("KEPT", "Desk", 5e6), bond("IN", "Desk", 3e6), bond("SHORT", "Desk", -2e6)],
    )
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    per_million = bank.value(
        "SELECT zp / 6 FROM desk_risk WHERE desk = 'Desk' AND as_of = ?", TODAY
    )
    effects = dict(
        bank.rows("SELECT position_id, zp_change / ? FROM position_changes", per_million)
    )
    assert effects == pytest.approx({"IN": 3, "SHORT": -2, "OUT": -1})


@pytest.mark.parametrize("desk", ["TOTAL", "Rates", "Rates/Long", "Other"])
@pytest.mark.parametrize("measure", MEASURES)
def test_explain_gives_the_stored_parts_and_items_that_add_up(traded, desk, measure):
    answer = decisions.explain(traded.path, desk, measure=measure)
    query = """SELECT position_change, market_change, model_change FROM desk_changes
        WHERE as_of = ? AND desk = ? AND measure = ?"""
    [expected] = traded.rows(query, TODAY, desk, measure)
    assert tuple(answer.parts.values()) == pytest.approx(expected, rel=1e-6, abs=0.01)
    for part, amount in answer.parts.items():
        assert answer.items.filter(part=part)["amount"].sum() == pytest.approx(amount, abs=0.05)


def test_explain_names_the_largest_trade_and_what_has_matured(traded):
    text = traded("explain", "Rates").out
    assert "the largest is NEW (new: bond, Rates/Long, issuer B)" in text
    assert "MATURED matured, which counts as time." in text


def test_a_slice_gains_and_loses_positions_by_their_attributes(traded, untraded):
    answer = decisions.explain(traded.path, slice="issuer=B", measure="notional")
    assert dict(answer.items["item", "amount"].rows()) == {"NEW": 9e6, "REASSIGNED": -1e6}
    query = "SELECT zp FROM slice_risk WHERE value = 'B' AND as_of = ?"
    trades = traded.value(query, TODAY) - untraded.value(query, TODAY)
    assert decisions.explain(traded.path, slice="issuer=B").parts["trades"] == pytest.approx(trades)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("Rats",), "did you mean Rates?"),
        (("--slice", "isuer=A"), "did you mean issuer?"),
        (("--slice", "issuer=Z"), "no position of TOTAL has issuer=Z"),
        (("--slice", "issuer=*"), "name one value"),
        (("--measure", "gap"), "take one of pv, dv01, zp"),
        (("--date", YESTERDAY), "is the first computed date"),
        (("--measure", "pnl", "--date", TODAY), "is not known until the next business day"),
    ],
)
def test_what_cannot_be_explained_is_said(traded, arguments, said):
    result = traded("explain", *arguments)
    assert result.status == 1 and said in result.err


def test_a_changed_setting_is_the_models_part(traded):
    bank = copy_of(traded, "resettled")
    bank.settings(SETTINGS["tables"] + "\n[zp]\nconfidence = 0.9", SETTINGS["top"])
    bank.run("--date", TODAY)
    answer = decisions.explain(bank.path, "Rates")
    query = """SELECT position_change, market_change, model_change FROM desk_changes
        WHERE as_of = ? AND desk = 'Rates' AND measure = 'zp'"""
    assert tuple(answer.parts.values()) == pytest.approx(bank.rows(query, TODAY)[0])
    assert answer.parts["model"] < 0 and "changed settings (zp.confidence)" in answer.sentences[-1]


def test_a_corrected_earlier_book_renews_the_changes(traded):
    bank = copy_of(traded, "corrected")
    deliver(bank, YESTERDAY, [*UNCHANGED, *EARLIER.values(), LATER["new"]])
    bank("recompute")
    listed = [name for (name,) in bank.rows("SELECT position_id FROM position_changes")]
    assert "NEW" not in listed and len(listed) == 8


def test_dates_that_lie_apart_are_compared_too(bank):
    deliver(bank, DAYS[-9], [bond("KEPT", "Desk")])
    deliver(bank, TODAY, [bond("KEPT", "Desk"), bond("NEW", "Desk")])
    bank.run("--date", TODAY)
    bank.run("--date", DAYS[-9])
    query = (
        "SELECT value / 2, position_change FROM desk_changes WHERE desk = 'Desk' AND measure = "
        "'zp' AND as_of = ?"
    )
    [(half, trades)] = bank.rows(query, TODAY)
    assert trades == pytest.approx(half)
    assert bank.rows("SELECT position_id, previous_as_of FROM position_changes") == [
        ("NEW", DAYS[-9])
    ]


def test_positions_without_ids_are_known_by_their_terms(bank):
    header = POSITION_HEADER.replace("position_id,", "")
    for as_of, years in ((YESTERDAY, (2030, 2031, 2032)), (TODAY, (2029, 2030, 2031, 2032))):
        rows = (
            bond_row("X", "Desk", maturity=f"{year}-05-15", as_of=as_of).replace("X,", "")
            for year in years
        )
        bank.positions(*rows, header=header, name=f"{as_of}.csv")
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    assert bank.rows("SELECT position_id, change FROM position_changes") == [("2", "new")]


def test_the_positions_pnl_adds_up_and_is_kept_with_a_signed_date(traded):
    bank = copy_of(traded, "signed")
    assert not bank.rows("FROM position_pnl")
    bank("sign-off", YESTERDAY, "--by", "Risk control")
    query = "SELECT kind, sum(pnl) FROM position_pnl WHERE desk = 'Rates/Long' GROUP BY kind"
    expected = "SELECT kind, pnl FROM pnl_history WHERE desk = 'Rates/Long' AND horizon_days = 1"
    assert dict(decisions.sql(bank.path, query).rows()) == pytest.approx(dict(bank.rows(expected)))
    assert bank("replay", "--date", YESTERDAY).status == 0


def test_a_positions_pnl_is_that_of_a_desk_that_holds_only_it(bank):
    rows = [EARLIER["matured"], EARLIER["priced"], loan("LOAN", 120_000), bond("LONG", "X", -2e6)]
    on_own_desks = [
        ",".join([name, name, rest]) for name, _, rest in (row.split(",", 2) for row in rows)
    ]
    for as_of in (YESTERDAY, TODAY):
        deliver(bank, as_of, on_own_desks)
        bank.run("--date", as_of)
    found = bank.rows("SELECT position_id, kind, end_date, pnl FROM position_pnl ORDER BY ALL")
    expected = bank.rows(
        "SELECT desk, kind, end_date, pnl FROM pnl_history WHERE desk <> 'TOTAL' ORDER BY ALL"
    )
    assert len(found) == 8 and [row[:3] for row in found] == [row[:3] for row in expected]
    assert [row[3] for row in found] == pytest.approx([row[3] for row in expected])


def test_an_old_exception_is_explained_without_stored_position_results(bank):
    bank.settings("[history]\nposition_dates = 1\n[sources.default]\nmax_age_days = 30")
    write_quotes(bank, "jump.csv", dict(zip(DAYS[-4:], RATES[-4:] + 0.5, strict=True)))
    deliver(
        bank,
        DAYS[-6],
        [bond("SMALL", "Desk"), bond("LARGE", "Desk/Sub", 8e6), bond("HEDGE", "Desk", -2e6)],
    )
    bank("backfill", "--from", DAYS[-6], "--to", TODAY)
    assert not bank.rows("FROM position_risk WHERE as_of = ?", DAYS[-5])
    answer = json.loads(
        bank("explain", "Desk", "--measure", "pnl", "--date", DAYS[-5], "--format", "json").out
    )
    loss = bank.value(
        "SELECT loss FROM backtest_exceptions WHERE desk = 'Desk' AND is_headline AND measure = "
        "'var' AND kind = 'hypothetical' AND as_of = ?",
        DAYS[-5],
    )
    positions = {
        item["item"]: item["amount"] for item in answer["items"] if item["part"] == "positions"
    }
    assert list(positions) == ["LARGE", "HEDGE", "SMALL"]
    assert np.array([*positions.values()]) == pytest.approx(-loss / 7 * np.array([8, -2, 1]))
    assert "which the hypothetical and the realised loss exceeded" in " ".join(answer["sentences"])
    assert "risk factor with the largest effect is UST 10Y" in " ".join(answer["sentences"])


def test_a_new_price_is_no_trade_even_where_the_notional_has_changed(bank):
    deliver(bank, YESTERDAY, [bond("B", "Desk", 10e6, price=100)])
    deliver(bank, TODAY, [bond("B", "Desk", 10.1e6, price=90)])
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    [now] = bank.rows("SELECT pv, dv01, zp FROM desk_risk WHERE desk = 'Desk' AND as_of = ?", TODAY)
    [effects] = bank.rows("SELECT pv_change, dv01_change, zp_change FROM position_changes")
    assert effects == pytest.approx(np.array(now) / 101)


def test_a_contract_that_leaves_on_its_last_day_has_matured_and_time_accounts_for_it(bank):
    header = f"{POSITION_HEADER},fixed_until,start_date,float_frequency,float_day_count"
    kept = bond_row("KEPT", "Desk", as_of="{}") + ",,,,"
    loan = f"{YESTERDAY},LOAN,Desk,loan,USD,2e6,2040-03-12,5,12,30/360,{TODAY},2020-03-12,,"
    fra = f"{YESTERDAY},FRA,Desk,fra,USD,9e7,2025-09-12,1,,ACT/360,,{TODAY},,"
    bank.positions(kept.format(YESTERDAY), loan, fra, header=header, name="1.csv")
    bank.positions(kept.format(TODAY), header=header, name="2.csv")
    assert bank("backfill", "--from", YESTERDAY, "--to", TODAY).status == 0
    changes = bank.rows("SELECT position_id, change, zp_change FROM position_changes ORDER BY ALL")
    assert changes == [("FRA", "matured", 0), ("LOAN", "matured", 0)]
    assert "the largest effect is that of maturities" in bank("explain", "--measure", "dv01").out


def test_listing_an_attribute_is_no_trade(bank):
    deliver(bank, YESTERDAY, UNCHANGED)
    bank.run("--date", YESTERDAY)
    (bank.path / f"inbox/positions/{YESTERDAY}.csv").unlink()
    deliver(bank.settings(**SETTINGS), TODAY, UNCHANGED)
    bank.run()
    assert not bank.rows("FROM position_changes")
    assert "before issuer was listed" in bank("explain", "--slice", "issuer=A").err
    assert (
        "did you mean issuer?" in bank("sql", "SELECT attributes['isuer'] FROM position_risk").err
    )


def test_a_breach_in_percent_points_to_its_base(bank):
    bank.settings(**SETTINGS).write(
        "limits/l.csv", "desk,measure,limit,slice,percent_of", "Desk,pv,55,issuer=A,pv"
    )
    deliver(bank, YESTERDAY, [bond("KEPT", "Desk"), bond("SOLD", "Desk", 3e6, issuer="B")])
    deliver(bank, TODAY, [bond("KEPT", "Desk")])
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    text = bank("explain", "Desk", "--slice", "issuer=A", "--measure", "pv").out
    assert "can breach the limit by itself; `zinsrisk explain Desk --measure pv" in text
