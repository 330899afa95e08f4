"""The Python functions validate their frames as files are validated."""

import subprocess
import sys
from datetime import timedelta

import polars as pl
import pytest
from batch.processes import environment
from markets import TODAY, bond, parameters, positions, quotes
from workspaces import POSITION_HEADER, bond_row
from zinsrisk.analytics import ZinsriskError, backtest, measure_risk

FLAT = quotes("UST", TODAY, 3.0)


def measured(frame, market=FLAT):
    return measure_risk(frame, market, parameters(), TODAY)


def test_words_are_read_in_any_spelling():
    spelt = positions(bond("5Y", book="Trading", day_count="actual/actual isma", currency="usd"))
    tables = measured(spelt.with_columns(type=pl.lit("Bond"), maturity_tenor=pl.lit("5 years")))
    assert "irrbb" not in tables
    assert tables["desks"].equals(measured(positions(bond("5Y", book="trading")))["desks"])


def test_cells_may_be_text_and_columns_have_their_usual_other_names():
    row = {"ID": "7", "Desk": "A", "type": "bond", "ccy": "USD", "Nominal": "1e6", "coupon": "par"}
    frame = pl.DataFrame([row | {"maturity": "5Y", "freq": "annual", "day_count": "30E/360"}])
    assert measured(frame)["desks"]["pv"][0] == pytest.approx(1e6)


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"rate_pct": 4250.0}, "rate_pct"),
        ({"position_id": "P0", "desk": "Good"}, "position_id"),
        ({"book": "private"}, "book"),
        ({"desk": "TOTAL"}, "desk"),
        ({"notional": float("inf")}, "notional"),
        ({"maturity_date": "soon"}, "maturity_date"),
        ({"price": 99.0, "spread_bp": 10.0}, "price"),
    ],
)
def test_a_bad_row_is_rejected_and_makes_the_total_incomplete(terms, column):
    tables = measured(positions(bond("5Y", desk="Good"), bond("5Y") | terms))
    assert tables["rejections"]["column"].to_list() == [column]
    assert tables["positions"]["position_id"].to_list() == ["P0"]
    assert not tables["desks"]["is_complete"][0]


def test_a_desk_that_is_wholly_rejected_has_no_figures():
    desks = measured(positions(bond("5Y"), bond("5Y", 4250.0, desk="Bad")))["desks"]
    assert desks.filter(desk="Bad")["pv", "dv01", "zp"].row(0) == (None, None, None)
    assert desks.filter(desk="TOTAL")["pv"][0] == desks.filter(desk="Desk")["pv"][0]


@pytest.mark.parametrize(
    ("book", "valued", "rejected"),
    [
        (positions(bond("5Y")), 1, 0),
        (positions(bond("5Y", 4250.0)), 0, 1),
        (positions(bond("5Y", curve="UNKNOWN")), 0, 1),
        (positions(bond("5Y")).clear(), 0, 0),
    ],
)
def test_the_promised_frames_are_there_even_if_empty_but_for_rejections(book, valued, rejected):
    tables, usual = measured(book), measured(positions(bond("5Y")))
    for name in ("desks", "risk", "positions", "gaps", "key_rates"):
        assert tables[name].schema == usual[name].schema
    assert len(tables["positions"]) == valued
    assert ("rejections" in tables) == bool(rejected)


def test_a_bad_quote_is_rejected_and_makes_its_desks_incomplete():
    is_5y = pl.col("tenor") == "5Y"
    market = FLAT.with_columns(value=pl.when(is_5y).then(300.0).otherwise("value"))
    tables = measured(positions(bond("5Y")), market)
    assert "UST: value must be from -50 to 200" in tables["rejections"]["reason"]
    assert tables["desks"]["incomplete_reason"][1] == "a quote of UST was rejected"
    assert tables["desks"]["pv"].equals(measured(positions(bond("5Y")))["desks"]["pv"])


def test_fractions_are_a_warning():
    tables = measured(positions(bond("5Y", 0.04)), quotes("UST", TODAY, 0.03))
    assert len(tables["findings"].filter(check_name="fractions")) == 2


@pytest.mark.parametrize(
    ("frame", "market", "message"),
    [
        (positions(bond("5Y")).drop("currency"), FLAT, "positions: a required column is missing"),
        (positions(bond("5Y")), FLAT.drop("tenor"), "quotes: a required column is missing"),
        (positions(bond("5Y")), FLAT.with_columns(kind=pl.lit("curve")), "kind curve is none of"),
    ],
)
def test_a_frame_of_the_wrong_shape_is_a_clear_error(frame, market, message):
    with pytest.raises(ZinsriskError, match=message):
        measured(frame, market)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"confidence": 99.0}, "confidence must be a fraction"),
        ({"as_of": TODAY}, "as_of must come once"),
        ({"desk": pl.lit(None)}, "desk must not be empty"),
    ],
)
def test_a_backtest_refuses_bad_forecasts(change, message):
    days = pl.DataFrame({"as_of": [TODAY - timedelta(1), TODAY], "desk": "A", "horizon_days": 1})
    names = {"measure": pl.lit("var"), "model": pl.lit("own")}
    forecasts = days.with_columns(**names, confidence=0.99, value=1.0, es=2.0)
    pnl = days.with_columns(kind=pl.lit("reported"), pnl=-1.5)
    assert backtest(forecasts, pnl)["exceptions"][0] == 2
    with pytest.raises(ZinsriskError, match=message):
        backtest(forecasts.with_columns(**change), pnl)


@pytest.mark.parametrize(
    "variables",
    [
        {"PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY", "PANDERA_CACHE_DATAFRAME": "True"},
        {"PANDERA_VALIDATION_ENABLED": "TRUE"},
        {"PANDERA_USE_NARWHALS_BACKEND": "True", "PANDERA_VALIDATION_ENABLED": "False"},
    ],
)
def test_no_environment_variable_turns_validation_off(variables, tmp_path):
    rows = bond_row("1", "A"), bond_row("1", "A"), bond_row("2", "A", rate_pct=4250)
    (tmp_path / "book.csv").write_text("\n".join([POSITION_HEADER, *rows]) + "\n")
    command = "import sys; from zinsrisk.cli.app import main; sys.exit(main())"
    result = subprocess.run(
        [sys.executable, "-c", command, "check", "book.csv"],
        cwd=tmp_path,
        env=environment(**variables),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (3, "")
    assert "1 rows read, 2 rejected" in result.stdout


def warnings(tables):
    return " ".join(tables["findings"]["message"])


def test_what_is_not_read_is_named():
    misspelt = positions(bond("5Y")).drop("price").with_columns(prise=90.0)
    tables = measured(misspelt, pl.concat([FLAT, quotes("ust", TODAY, 9.0)]))
    assert "'prise' (nearest known: price)" in warnings(tables)
    assert "no ust among curves" in warnings(tables)


def test_a_position_with_rows_of_several_dates_counts_once():
    days = {TODAY - timedelta(1): 5e6, TODAY: 1e6, TODAY + timedelta(1): 7e6}
    tables = measured(
        pl.concat(positions(bond("5Y", notional=n), as_of=d) for d, n in days.items())
    )
    assert tables["desks"].equals(measured(positions(bond("5Y")))["desks"])
    assert "2 rows of Desk are of another date" in warnings(tables)


def test_a_date_beside_a_tenor_is_rejected():
    frame = positions(bond(TODAY + timedelta(400))).with_columns(maturity_tenor=pl.lit("10Y"))
    assert measured(frame)["rejections"]["column"].to_list() == ["maturity_date"]


def test_arguments_may_come_in_their_usual_other_forms():
    frame = positions(bond("5Y"))
    odd = measure_risk(frame.lazy().with_columns(line=pl.lit("x")), FLAT, parameters(), str(TODAY))
    assert odd["desks"].equals(measured(frame)["desks"])
    with pytest.raises(ZinsriskError, match="polars DataFrame"):
        measured(frame.to_dicts())
