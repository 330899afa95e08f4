"""Neither a correction nor a change of settings is put down to trades in `desk_changes`."""

import pytest
from batch.nights import RATES, YESTERDAY, copy_of, write_quotes
from markets import TODAY
from pytest import approx
from workspaces import bond_row
from zinsrisk.warehouse.store.warehouse import open_warehouse

SLOW_DECAY = "[estimation]\ndecay = 0.995\n"
MEASURES = ("pv", "dv01", "zp", "var", "es")


def figures(bank, as_of):
    query = f"SELECT {', '.join(MEASURES)} FROM desk_risk WHERE desk = 'A' AND as_of = ?"
    return dict(zip(MEASURES, *bank.rows(query, as_of), strict=True))


def split(bank):
    """Model, market and positions by measure, after checking that they add up."""
    rows = bank.rows(
        """SELECT measure, change, model_change, market_change, position_change
        FROM desk_changes WHERE desk = 'A' AND as_of = ?""",
        TODAY,
    )
    assert [change for _, change, *_ in rows] == approx([sum(row[2:]) for row in rows], abs=1e-6)
    return {measure: parts for measure, _, *parts in rows}


def assert_split(bank, earlier, restated, carried, later):
    assert split(bank) == {
        name: approx(
            [
                restated[name] - earlier[name],
                carried[name] - restated[name],
                later[name] - carried[name],
            ],
            abs=1e-6,
        )
        for name in MEASURES
    }


def hold(bank, yesterday=1e6, today=1e6):
    bank.positions(bond_row("1", "A", yesterday, as_of=YESTERDAY), name="yesterday.csv")
    bank.positions(bond_row("1", "A", today), name="today.csv")


def both_dates_afresh(bank):
    """The two dates in another workspace, under the settings and input that are in force."""
    twin = copy_of(bank, "twin")
    twin("backfill", "--from", YESTERDAY, "--to", TODAY, "--force", "--restate")
    return figures(twin, YESTERDAY), figures(twin, TODAY)


def scaled(values, factor):
    return {name: factor * value for name, value in values.items()}


@pytest.mark.parametrize("traded", [1, 1.5])
def test_new_settings_are_a_change_of_the_model(bank, traded):
    hold(bank, today=traded * 1e6)
    bank.run("--date", YESTERDAY)
    bank.settings(SLOW_DECAY).run()
    restated, later = both_dates_afresh(bank)
    earlier = figures(bank, YESTERDAY)
    assert abs(restated["zp"] - earlier["zp"]) > 100
    assert_split(bank, earlier, restated, scaled(later, 1 / traded), later)


def test_other_settings_that_are_no_model_change_nothing(bank):
    hold(bank)
    bank.run("--date", YESTERDAY)
    bank.settings(top='title = "Renamed"').run()
    assert {(model, round(trades, 6)) for model, _, trades in split(bank).values()} == {(0, 0)}
    assert bank.value("SELECT count(*) FROM store.change_splits") == 0


@pytest.mark.parametrize("corrected", [YESTERDAY, TODAY])
@pytest.mark.parametrize("signed", [YESTERDAY, TODAY])
def test_a_corrected_quote_that_only_one_date_takes_up_is_no_trade(bank, corrected, signed):
    hold(bank)
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    before = figures(bank, YESTERDAY), figures(bank, TODAY)
    bank("sign-off", signed, "--by", "Control")
    write_quotes(bank, "mended.csv", {corrected: RATES[-1] + 0.15})
    bank("recompute")
    # The later run decides which quotes count.
    restated, later = before if signed == TODAY else both_dates_afresh(bank)
    assert_split(bank, figures(bank, YESTERDAY), restated, later, later)


def test_a_corrected_book_of_a_signed_date_is_no_trade_until_the_correction_is_withdrawn(bank):
    hold(bank, today=1.4e6)
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    bank("sign-off", YESTERDAY, "--by", "Control")
    earlier, later, as_traded = figures(bank, YESTERDAY), figures(bank, TODAY), split(bank)
    book = bank.positions(bond_row("1", "A", 1.4e6, as_of=YESTERDAY), name="yesterday.csv")
    bank("recompute")
    assert_split(bank, earlier, scaled(earlier, 1.4), later, later)
    bank("withdraw", book)
    bank("recompute")
    assert split(bank) == {name: approx(parts, abs=1e-6) for name, parts in as_traded.items()}


def test_a_corrected_book_that_a_signed_later_date_still_carries_is_no_trade(bank):
    bank.settings("[sources.default]\nmax_age_days = 5")
    bank.positions(bond_row("1", "A", as_of=YESTERDAY))
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    bank("sign-off", TODAY, "--by", "Control")
    earlier, later = figures(bank, YESTERDAY), figures(bank, TODAY)
    bank.positions(bond_row("1", "A", 3e6, as_of=YESTERDAY))
    bank("recompute")
    assert_split(bank, scaled(earlier, 3), earlier, later, later)


def test_figures_of_an_older_version_differ_by_model_and_not_by_trades(bank):
    hold(bank)
    bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    expected = split(bank)
    with open_warehouse(bank.path) as warehouse:
        warehouse.execute("UPDATE store.runs SET version = '0.1.9' WHERE as_of = ?", TODAY)
        warehouse.execute("UPDATE store.desks SET zp = zp + 500 WHERE as_of = ?", TODAY)
        warehouse.execute("DELETE FROM store.comparisons")
    bank("recompute")
    assert split(bank)["zp"] == approx([500, expected["zp"][1], 0], abs=1e-6)
