"""From a position file to figures: every row is valued or refused by name, whatever it holds."""

import re
from datetime import date, timedelta
from pathlib import Path
from random import Random

import polars as pl
import pytest
from markets import TODAY, bond, measure, quotes
from quantlib_market import SETTINGS, all_quotes, history
from random_positions import DERIVATIVES, LINEAR, random_rows
from sweeps import in_sweep
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.frames import measure_risk
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.instruments.registry import position_table
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.analytics.valuation import value_book
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import Settings
from zinsrisk.schemas import vocabulary
from zinsrisk.schemas.results.pnl import PnlRows
from zinsrisk.schemas.results.result_builder import Results

QUICK = {"zp": {"scenarios": 100}, "var": {"models": ["historical", "delta_gamma"]}}
OFFSETS = (-20_000, -400, -31, -3, -1, 0, 0, 1, 2, 3, 4, 19, 30, 92, 365, 4000, 36_000)
DAYS = [TODAY + timedelta(days) for days in OFFSETS] + [date(2025, 3, 30), date(2025, 3, 31)]
RATES = (0, 4, -0.5, -50, 200)
ODD_CELLS = {
    "type": position_table().types,
    "as_of": [TODAY - timedelta(days) for days in (1, 3, 40, 900)],
    "currency": ("USD", "EUR", "JPY"),
    "counter_currency": ("USD", "EUR", "JPY"),
    "book": ("trading",),
    "product": ("savings",),
    "notional": (0, 1e-9, -1, 1e12),
    **dict.fromkeys(
        ("maturity_date", "start_date", "expiry_date"), (*DAYS, "1D", "1W", "3M", "1Y", "100Y")
    ),
    **dict.fromkeys(("first_coupon_date", "delivery_date", "fixed_until", "payout_date"), DAYS),
    **dict.fromkeys(("first_repayment_date", "capitalise_until"), DAYS),
    **dict.fromkeys(("instalment", "residual", "interest"), (0, -3, 1e4, 5e5, 1e13)),
    "initial_repayment_pct": (0, 2, 1200),
    "reset_frequency": (0, 1, 4, 12),
    "rate_steps_pct": ("1", "0/0/9", "-5/50"),
    **dict.fromkeys(("modified_duration", "convexity"), (0, -3, 1e-4, 100)),
    "notice_days": (0, 30, 730),
    "convention": ("UST", "GILT"),
    "rate_pct": (*RATES, "par", "par"),
    **dict.fromkeys(("fixing_pct", "cap_pct", "floor_pct", "strike_pct", "market_rate_pct"), RATES),
    **dict.fromkeys(("frequency", "float_frequency"), (0, 1, 2, 4, 6, 12)),
    **dict.fromkeys(("day_count", "float_day_count"), tuple(vocabulary.DAY_COUNTS)),
    "amortisation": list(vocabulary.AMORTISATIONS),
    "calendar": ("US", "TARGET+UK", "MARS", "+"),
    "roll": list(vocabulary.ROLLS),
    **dict.fromkeys(("curve", "forward_curve"), ("UST", "BANK", "EUR", "OTHER")),
    "price": (1e-6, 50, 100, 1000),
    "spread_bp": (0, -500, 50_000),
    "margin_bp": (0, -5000, 10_000),
    "index": list(vocabulary.INDICES),
    "strike_price": (1e-9, 1.1, 100, 1e9),
    "option_type": list(vocabulary.OPTION_TYPES),
    "exercise": ("european", "american", "bermudan", "bermudan"),
    "index_ratio": (1, 1.2),
    "volatility": (*SETTINGS["volatilities"], "OTHER"),
    "underlying": list(vocabulary.UNDERLYINGS),
    "deliverable": ("T 4 2034",),
    "conversion_factor": (1e-3, 1, 10),
}


def odd_rows(seed, each):
    """Good rows of every kind, with some cells emptied or overwritten."""
    draw, rows = Random(seed), []
    for kind in LINEAR + DERIVATIVES:
        for row in random_rows(kind, each, seed, years=5):
            row = {"as_of": TODAY, "desk": kind, "position_id": len(rows)} | row
            dates = [name for name in row if name.endswith("_date")]
            if draw.random() < 0.2:
                row |= {name: f"{max((row[name] - TODAY).days, 1)}D" for name in dates}
            for _ in range(draw.choice((1, 1, 2, 3, 6))):
                name = draw.choice(draw.choice((dates, list(row)[3:], list(ODD_CELLS))))
                row[name] = draw.choice(ODD_CELLS[name]) if draw.random() < 0.8 else None
            rows.append(row)
    return rows


def read(folder, text, **given):
    settings = Settings(reporting_currency="USD", **SETTINGS | QUICK | given)
    (folder / "book.csv").write_text(text)
    return read_file(folder / "book.csv", "positions", "", settings), settings


def as_csv(rows):
    names = ["desk", "position_id", *ODD_CELLS]
    cells = ([row.get(name) for name in names] for row in rows)
    lines = (",".join("" if cell is None else str(cell) for cell in line) for line in cells)
    return "\n".join([",".join(names), *lines])


def assert_accounted_for(tables, count):
    rejected = tables.get("rejections", pl.DataFrame({"line": [], "reason": []}))
    lines = [*tables["positions"]["line"], *rejected["line"]]
    assert len(lines) == len(set(lines)) == count
    assert rejected["reason"].null_count() == 0
    for table, names in (("positions", ("accrued", "zp_contribution")), ("desks", ("zp", "var"))):
        for name in ("pv", "dv01", *names):
            is_number = tables[table][name].is_finite().fill_null(False)
            assert is_number.all(), (name, tables[table].filter(~is_number).row(0))


@pytest.mark.parametrize("seed", [0, 1, *map(in_sweep, range(2, 8))])
def test_any_terms_give_a_figure_or_a_rejection(tmp_path, seed):
    rows = odd_rows(seed, 40)
    loaded, settings = read(tmp_path, as_csv(rows), zp={"scenarios": 100, "ageing": seed % 2 == 1})
    tables = measure_risk(loaded.rows, all_quotes(), settings, TODAY)
    assert_accounted_for(tables, len(loaded.rows))
    assert len(rows) / 4 < len(tables["positions"]) < len(loaded.rows)

    market, results = Market.of(history(), to_day(TODAY)), Results()
    valued = value_book(prepare(loaded.rows, settings).book, market, settings)
    add_pnl(results, valued, Estimates(market, settings), 21, market.today + 29)
    assert len(results.frames()[PnlRows]) == 2 * len(tables["desks"])


PLAIN = """\
as_of,desk,position_id,type,currency,notional,maturity_date,start_date,rate_pct,frequency,\
day_count,price,float_frequency,float_day_count,margin_bp,fixing_pct,expiry_date,strike_pct,\
strike_price,option_type,volatility
@,bond,USD,1e6,2030-05-15,,4.25,2,ACT/ACT ICMA,99.5,,,,,,,,,
@,bill,USD,1e6,2025-09-11,,,,,,,,,,,,,,
@,loan,USD,1e6,2030-05-15,2020-05-15,5,12,30/360,,,,,,,,,,
@,deposit,USD,-1e6,2025-09-11,2025-03-11,3,0,ACT/360,,,,,,,,,,
@,floater,USD,1e6,2030-05-15,,,,,,4,ACT/360,50,4.1,,,,,
@,swap,USD,1e6,2030-05-15,,4,2,30/360,,4,ACT/360,0,4.1,,,,,
@,swap_leg,USD,1e6,2030-05-15,,4,2,30/360,,,,,,,,,,
@,cashflow,USD,1e6,2030-05-15,,,,,,,,,,,,,,
@,fra,USD,1e6,2025-12-15,2025-09-15,4,,ACT/360,,,,,,,,,,
@,rate_future,USD,1e6,2025-09-17,2025-06-18,,,,96.2,,,,,,,,,
@,bond_future,USD,1e6,2035-06-15,,6,2,ACT/ACT ICMA,,,,,,2025-06-20,,,,
@,future_option,USD,1e6,2025-09-17,,,,,,,,,,2025-06-18,,96.25,call,NORMAL
@,cap,USD,1e6,2030-05-15,,,4,ACT/360,,,,,4.1,2030-05-15,4.5,,call,NORMAL
@,floor,USD,1e6,2030-05-15,,,,,,4,ACT/360,,,,3,,,SHIFTED
@,swaption,USD,1e6,2031-03-12,,,1,30/360,,4,ACT/360,,,2026-03-12,4,,payer,NORMAL
@,callable_bond,USD,1e6,2035-05-15,,5,2,30/360,,,,,,2028-05-15,,100,call,NORMAL
@,fx_forward,EUR,1e6,2026-03-12,,,,,,,,,,,,1.12,,
@,fx_option,EUR,1e6,,,,,,,,,,,2026-03-12,,1.12,call,PRICE
"""


def test_each_type_works_in_the_plain_columns(tmp_path):
    text = PLAIN
    for number in range(PLAIN.count("@")):
        text = text.replace("@", f"{TODAY},Desk,{number}", 1)
    loaded, settings = read(tmp_path, text)
    tables = measure_risk(loaded.rows, all_quotes(), settings, TODAY)
    assert set(tables["positions"]["type"]) == set(position_table().types) - {
        "cash",
        "non_maturity",
        "proxy",
        "inflation_bond",
    }
    assert (tables["positions"]["dv01"] != 0).all()


def test_the_examples_of_the_manual_are_valued(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/methods/instruments.md").read_text()
    examples = re.findall(r"^type=.*?(?=\n\S)", manual, re.MULTILINE | re.DOTALL)
    usual = {"as_of": TODAY, "desk": "Desk", "currency": "USD"}
    rows = [
        usual | {"position_id": number} | dict(re.findall(r"(\w+)=([^,\n]+)", example))
        for number, example in enumerate(examples)
    ]
    real = {"REAL": {"currency": "USD", "quote": "breakeven", "base": "UST"}}
    loaded, settings = read(tmp_path, as_csv(rows), curves=SETTINGS["curves"] | real)
    market = pl.concat([all_quotes(), quotes("REAL", TODAY, 2.3)])
    valued = measure_risk(loaded.rows, market, settings, TODAY)["positions"]
    assert len(valued) == len(rows)
    assert set(valued["type"]) == set(position_table().types) - {"non_maturity"}


@pytest.mark.parametrize(
    "rows",
    [[], [bond(None)], [bond("5Y", price=900, rate_pct=0, frequency=0) | {"maturity_date": "1D"}]],
    ids=["empty", "all rejected", "all refused"],
)
def test_a_book_with_nothing_to_value(rows):
    tables = measure(rows, all_quotes(), **SETTINGS | QUICK)
    assert len(tables.get("rejections", ())) == len(rows)
    assert tables["desks"].select("pv", "zp", "is_complete").row(0) == (
        (None, None, False) if rows else (0, 0, True)
    )


REFUSALS = [
    ("swaption", {"exercise": "american"}, "exercise"),
    ("fx_option", {"exercise": "bermudan"}, "exercise"),
    ("bond", {"type": "inflation_bond", "index_ratio": 1.2, "curve": "UST"}, "curve"),
    ("swaption", {"option_type": "call"}, "option_type"),
    ("swaption", {"maturity_date": "5Y"}, "expiry_date"),
    ("swaption", {"expiry_date": "1Y", "start_date": None}, "maturity_date"),
    ("swaption", {"start_date": TODAY}, "start_date"),
    ("bond", {"cap_pct": 5}, "cap_pct"),
    ("bond", {"expiry_date": date(2026, 1, 1)}, "expiry_date"),
    ("bond", {"index": "overnight"}, "index"),
    ("bond", {"day_count": "ACT/364"}, "day_count"),
    ("bond", {"frequency": 5}, "frequency"),
    ("bond", {"calendar": "MARS"}, "calendar"),
    ("bond", {"notional": float("nan")}, "notional"),
    ("deposit", {"start_date": None}, "start_date"),
    ("cap", {"amortisation": "annuity"}, "amortisation"),
    ("floater", {"rate_pct": "par", "margin_bp": 20, "spread_bp": 30}, "rate_pct"),
    ("swap", {"price": 100}, "price"),
    ("cap", {"option_type": "put"}, "option_type"),
    ("fra", {"strike_pct": 9}, "strike_pct"),
    ("rate_option", {"strike_pct": 9}, "strike_pct"),
    ("rate_option", {"delivery_date": date(2027, 1, 1)}, "underlying"),
    ("rate_option", {"maturity_date": date(2035, 1, 1)}, "maturity_date"),
    ("cap", {"expiry_date": TODAY}, "expiry_date"),
    ("bond_future", {"conversion_factor": None}, "conversion_factor"),
    ("bond_future", {"frequency": 0, "start_date": None}, "start_date"),
    ("bond_option", {"volatility": "SHIFTED"}, "volatility"),
    ("callable_bond", {"option_type": "payer"}, "option_type"),
    ("fx_forward", {"rate_pct": 1.1}, "rate_pct"),
    ("fx_option", {"volatility": "NORMAL"}, "volatility"),
    ("fx_option", {"maturity_date": TODAY}, "expiry_date"),
    ("bill", {"type": "non_maturity", "maturity_date": None, "product": "other"}, "product"),
]


def test_terms_that_cannot_be_valued_are_refused_by_name():
    rows = [random_rows(kind, 1)[0] | terms for kind, terms, _ in REFUSALS]
    rejected = measure(rows, all_quotes(), **SETTINGS | QUICK)["rejections"].sort("line")
    assert rejected["column"].to_list() == [column for _, _, column in REFUSALS]


def test_a_lognormal_volatility_with_a_forward_below_its_shift_is_refused():
    series = SETTINGS["volatilities"] | {"EUR_SHIFTED": {"currency": "EUR", "quote": "lognormal"}}
    cap = bond("2Y", 1, type="cap", currency="EUR", volatility="EUR_SHIFTED")
    tables = measure([cap], all_quotes(), **SETTINGS | QUICK | {"volatilities": series})
    assert "forward rate plus shift_pct" in tables["rejections"]["reason"][0]


@pytest.mark.parametrize(
    "terms",
    [{"type": "cms_swap"}, {"type": "inflation_swap"}, {"index": "CMS10Y"}, {"index": "HICPxT"}],
)
def test_what_is_not_valued_points_to_proxy(terms):
    rejected = measure([bond("5Y", type="swap") | terms], all_quotes(), **SETTINGS | QUICK)
    assert re.search("load .* as (type )?proxy", rejected["rejections"]["reason"][0])


@pytest.mark.parametrize("word", ["none", " None", "no"])
def test_the_word_none_is_no_empty_cell_where_it_is_a_choice(tmp_path, word):
    loaded, settings = read(
        tmp_path,
        "as_of,desk,position_id,type,currency,notional,maturity_date,rate_pct,frequency,day_count,"
        "counter_currency,principal_exchange\n"
        f"{TODAY},Desk,L1,swap_leg,USD,1000000,5Y,0,1,30E/360,EUR,{word}\n",
    )
    assert measure_risk(loaded.rows, all_quotes(), settings, TODAY)["positions"]["pv"].item() == 0
