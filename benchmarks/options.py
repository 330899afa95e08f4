"""Revalue a synthetic book of swaptions and caps in many scenarios, beside QuantLib.

    python benchmarks/options.py [--positions 10000] [--scenarios 10000] [--quote lognormal]

zinsrisk is timed on the whole job, from validated positions to scenario P&L, with loading its
compiled kernel (or compiling it, on a first run). QuantLib is timed on a sample and scaled.
"""

import argparse
import resource
import sys
import time
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
import QuantLib as ql
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.instruments.registry import position_table
from zinsrisk.analytics.market.factors.volatilities import VOLATILITY_UNITS
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.parameters.parameters import Parameters
from zinsrisk.analytics.portfolio.portfolio import Portfolio
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.arrays import Floats
from zinsrisk.schemas.frames import QUOTES

TODAY = date(2025, 3, 12)
TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
RATES_PCT = {"OIS": np.linspace(3.0, 3.9, 10), "TERM": np.linspace(3.2, 4.2, 10)}
VOLATILITIES = {"normal": np.linspace(105, 80, 10), "lognormal": np.linspace(32, 22, 10)}
DESKS = 50
TOLERANCE = 1e-5  # Large jobs are valued in single precision.


def synthetic_market(quote: str) -> tuple[Parameters, Market]:
    """One curve to discount, one to project, and volatilities by expiry."""
    zero = {"currency": "USD", "quote": "zero", "compounding": "continuous"}
    parameters = Parameters.model_validate(
        {
            "reporting_currency": "USD",
            "curves": {"OIS": zero | {"default": True}, "TERM": zero},
            "volatilities": {"VOL": {"currency": "USD", "quote": quote}},
        }
    )
    series = [("curves", *curve) for curve in RATES_PCT.items()]
    series.append(("volatilities", "VOL", VOLATILITIES[quote]))
    rows = [
        (kind, name, TODAY, tenor, value)
        for kind, name, values in series
        for tenor, value in zip(TENORS, values, strict=True)
    ]
    quotes = pl.DataFrame(rows, schema=QUOTES, orient="row")
    return parameters, Market.of(MarketHistory(parameters, quotes), to_day(TODAY))


def synthetic_positions(count: int) -> list[dict[str, Any]]:
    """Half swaptions, up to 10 into 20 years; half quarterly caps and floors of up to 9 years."""
    random, rows = np.random.default_rng(0), []
    for number in range(count):
        is_swaption = number % 2 == 0
        start = TODAY + timedelta(int(random.integers(10, 3650 if is_swaption else 1095)))
        start = start.replace(day=min(start.day, 27))  # No month ends, so no convention for them.
        years = int(random.integers(1, 21 if is_swaption else 10))
        row = {
            "as_of": TODAY,
            "position_id": f"P{number}",
            "desk": f"Desk {number % DESKS}",
            "book": "trading",
            "currency": "USD",
            "notional": random.choice([-1e6, 1e6]) * random.uniform(1, 50),
            "type": "swaption" if is_swaption else str(random.choice(["cap", "floor"])),
            "start_date": start,
            "maturity_date": start.replace(year=start.year + years),
            "strike_pct": random.uniform(2, 6),
            "volatility": "VOL",
            "forward_curve": "TERM",
            "float_frequency": 4,
            "float_day_count": "ACT/360",
        }
        if is_swaption:
            side = str(random.choice(["payer", "receiver"]))
            row |= {"expiry_date": start, "option_type": side}
            row |= {"frequency": 1, "day_count": "30E/360"}
        rows.append(row | {"line": number + 2})
    return rows


def synthetic_moves(count: int) -> Floats:
    """[scenario, factor] of about a month: both curves' key rates, then the log volatilities.

    Volatilities move in proportion, since QuantLib interpolates levels and zinsrisk log moves.
    """
    draws = np.random.default_rng(1).standard_normal((3, count, len(TENORS) + 1))
    rates, spread = 0.9 * draws[:2, :, :1] + 0.4 * draws[:2, :, 1:]
    volatility = np.repeat(draws[2, :, :1], len(TENORS), axis=1)
    return np.hstack([0.003 * rates, 0.003 * rates + 0.0005 * spread, 0.1 * volatility])


class Peer:
    """The positions in QuantLib: built once, with curves relinked and quotes set per scenario."""

    def __init__(self, rows: list[dict[str, Any]], quote: str) -> None:
        today = ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        calendar, self.days = ql.NullCalendar(), ql.Actual365Fixed()
        # A first pillar that repeats the 3M value keeps the short end flat.
        tenors = [ql.Period(tenor) for tenor in ("1D", *TENORS)]
        expiries = [today + tenor for tenor in tenors]
        self.pillars = [today, *expiries[1:]]
        self.levels = np.stack([*RATES_PCT.values(), VOLATILITIES[quote]])
        self.levels *= [[0.01], [0.01], [VOLATILITY_UNITS[quote]]]
        self.curves = [ql.RelinkableYieldTermStructureHandle() for _ in RATES_PCT]
        self.quotes = [ql.SimpleQuote(0.0) for _ in tenors]
        self.index = ql.IborIndex(
            *("TERM", ql.Period("3M"), 0, ql.USDCurrency(), calendar),
            *(ql.Unadjusted, False, ql.Actual360(), self.curves[1]),
        )
        kind, cap_engine, swaption_engine = {
            "normal": (ql.Normal, ql.BachelierCapFloorEngine, ql.BachelierSwaptionEngine),
            "lognormal": (ql.ShiftedLognormal, ql.BlackCapFloorEngine, ql.BlackSwaptionEngine),
        }[quote]
        grid = [[ql.QuoteHandle(level)] * 2 for level in self.quotes]
        caplets = ql.StrippedOptionlet(
            0, calendar, ql.Unadjusted, self.index, expiries, [0.0, 0.1], grid, self.days, kind
        )
        swaptions = ql.SwaptionVolatilityMatrix(
            calendar, ql.Unadjusted, tenors, [tenors[3], tenors[-1]], grid, self.days, True, kind
        )
        self.move(np.zeros(self.levels.size))
        surface = ql.OptionletVolatilityStructureHandle(ql.StrippedOptionletAdapter(caplets))
        self.cap_engine = cap_engine(self.curves[0], surface)
        self.swaption_engine = swaption_engine(
            self.curves[0], ql.SwaptionVolatilityStructureHandle(swaptions)
        )
        self.held = [(row["notional"], self._instrument(row)) for row in rows]

    def move(self, move: Floats) -> None:
        moves = move.reshape(self.levels.shape)
        for handle, rates in zip(self.curves, self.levels[:2] + moves[:2], strict=True):
            handle.linkTo(ql.ZeroCurve(self.pillars, [rates[0], *rates], self.days))
        levels = self.levels[2] * np.exp(moves[2])
        for quote, level in zip(self.quotes, [levels[0], *levels], strict=True):
            quote.setValue(level)

    def values(self, move: Floats) -> list[float]:
        self.move(move)
        return [notional * instrument.NPV() for notional, instrument in self.held]

    def _instrument(self, row: dict[str, Any]) -> Any:
        start, end = (ql.Date.from_date(row[name]) for name in ("start_date", "maturity_date"))
        yearly, quarterly = (
            ql.MakeSchedule(start, end, ql.Period(tenor)) for tenor in ("1Y", "3M")
        )
        strike = row["strike_pct"] / 100
        if row["type"] == "swaption":
            swap = ql.VanillaSwap(
                ql.Swap.Payer if row["option_type"] == "payer" else ql.Swap.Receiver,
                *(1.0, yearly, strike, ql.Thirty360(ql.Thirty360.European)),
                *(quarterly, self.index, 0.0, ql.Actual360()),
            )
            instrument = ql.Swaption(swap, ql.EuropeanExercise(start))
            instrument.setPricingEngine(self.swaption_engine)
        else:
            leg = ql.IborLeg([1.0], quarterly, self.index, ql.Actual360())
            instrument = (ql.Cap if row["type"] == "cap" else ql.Floor)(leg, [strike])
            instrument.setPricingEngine(self.cap_engine)
        return instrument


def checked_book(rows: list[dict[str, Any]], parameters: Parameters) -> Portfolio:
    holdings = prepare(pl.DataFrame(rows, schema=position_table().dtypes), parameters)
    if len(holdings.rejected):
        sys.exit(f"positions were rejected: {holdings.rejected['reason'][0]}")
    return holdings.book


def main() -> None:
    parser = argparse.ArgumentParser(description="Option revaluation beside QuantLib.")
    parser.add_argument("--positions", type=int, default=10_000)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--quote", choices=list(VOLATILITIES), default="normal")
    parser.add_argument("--sample-positions", type=int, default=500)
    parser.add_argument("--sample-scenarios", type=int, default=100)
    given = parser.parse_args()
    parameters, market = synthetic_market(given.quote)
    rows, moves = synthetic_positions(given.positions), synthetic_moves(given.scenarios)
    book = checked_book(rows, parameters)

    began, cpu_began = time.perf_counter(), time.process_time()
    valued = value_book(book, market, parameters)
    valued.revaluation.pnl(moves)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes *= 1 if sys.platform == "darwin" else 1024
    if valued.rejections:
        sys.exit(f"positions could not be valued: {valued.rejections[0].reasons}")

    sample, sample_moves = rows[: given.sample_positions], moves[: given.sample_scenarios]
    peer = Peer(sample, given.quote)
    peer_values = np.array(peer.values(np.zeros(moves.shape[1])))
    began = time.process_time()
    peer_pnl = np.array([peer.values(move) for move in sample_moves]) - peer_values
    each_seconds = (time.process_time() - began) / peer_pnl.size
    peer_seconds = each_seconds * len(rows) * len(moves)

    # The whole book, with a desk for each sampled position: so the compiled code is checked.
    labelled = [row | {"desk": row["position_id"]} for row in sample] + rows[len(sample) :]
    apart = value_book(checked_book(labelled, parameters), market, parameters)
    desks = list(apart.groups.desks.names[apart.groups.desk])
    columns, check = [desks.index(row["position_id"]) for row in sample], apart.revaluation
    misses = np.vstack(
        [check.values[columns] - peer_values, check.pnl(sample_moves)[:, columns] - peer_pnl]
    )
    miss = np.abs(misses / [row["notional"] for row in sample]).max()

    print(
        f"{len(rows):,} synthetic swaptions, caps and floors "
        f"({sum(map(len, valued.ladder.pricers)):,} optionlets, two curves, {given.quote} "
        f"volatilities) in {len(moves):,} synthetic scenarios\n"
        f"zinsrisk    {seconds:,.2f} s ({cpu_seconds:,.2f} s of CPU), "
        f"peak memory {peak_bytes / 2**20:,.0f} MiB\n"
        f"QuantLib    {peer_seconds:,.0f} s on one core, scaled from {len(sample):,} positions in "
        f"{len(sample_moves):,} scenarios ({each_seconds * 1e6:.1f} us each; set-up not counted)\n"
        f"ratio       {peer_seconds / seconds:,.0f} ({peer_seconds / cpu_seconds:,.0f} by CPU)\n"
        f"difference  at most {miss:.1e} of notional in the sample's values and P&L"
    )
    if not miss <= TOLERANCE:
        sys.exit(f"the two differ by more than {TOLERANCE:.0e} of notional")


if __name__ == "__main__":
    main()
