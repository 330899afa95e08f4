"""Write the files from which ORE computes present values and a historical-simulation VaR."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import ore_book
import polars as pl
from books import AS_OF, TENORS

THREADS = 2

_INDEX = "EUR-EURIBOR-6M"
_CURVE = "Yield/EUR/EUR"
_QUOTE = "ZERO/RATE/EUR/EUR/A365/{}"


@dataclass(frozen=True)
class Method:
    """ORE's settings. As they stand, it has zinsrisk's scenarios and values each only once."""

    interpolation: str = "LinearZero"
    """Between the pillars of a scenario's curve. ORE's default is `LogLinear`."""
    has_todays_times: bool = True
    """Whether a past discount factor is for today's time to its pillar, or for that date's own."""
    has_risk_classes: bool = False
    """Whether VaR is broken down by risk class. ORE's default is to, which takes four passes."""


def write_input(folder: Path, swaps: pl.DataFrame, method: Method) -> None:
    """Write `ore.xml` and all that it names into a folder."""
    history = ore_book.zero_rates().tail(ore_book.SCENARIOS + 1)
    today = history.row(-1, named=True)
    files = {
        "ore.xml": _master(history, method),
        "conventions.xml": _conventions(),
        "curves.xml": _curves(),
        "market.xml": _market(),
        "engines.xml": _engines(),
        "simulation.xml": _simulation(method),
        "portfolio.xml": _xml("Portfolio", *map(_trade, swaps.iter_rows(named=True))),
        "quotes.txt": "".join(
            f"{AS_OF} {_QUOTE.format(tenor)} {today[tenor] / 100:.6f}\n" for tenor in TENORS
        ),
        "fixings.txt": "".join(
            f"{day} {_INDEX} {rate / 100:.6f}\n" for day, rate in ore_book.fixings().rows()
        ),
        "history.csv": _discount_factors(history, method).write_csv(),
    }
    for name, text in files.items():
        (folder / name).write_text(text)


def _xml(tag: str, *content: object, **children: object) -> str:
    """Return an element with this content, and then a child for each keyword."""
    inner = [*map(str, content), *(_xml(name, value) for name, value in children.items())]
    return f"<{tag}>{''.join(inner)}</{tag.split()[0]}>"


def _each(tag: str, values: Iterable[object]) -> str:
    return "".join(_xml(tag, value) for value in values)


def _parameters(tag: str, **values: object) -> str:
    return _xml(tag, *(_xml(f'Parameter name="{name}"', value) for name, value in values.items()))


def _master(history: pl.DataFrame, method: Method) -> str:
    setup = _parameters(
        "Setup",
        asofDate=AS_OF,
        baseCurrency="EUR",
        inputPath=".",
        outputPath="output",
        logFile="log.txt",
        logMask=7,  # Alerts and errors only.
        marketDataFile="quotes.txt",
        fixingDataFile="fixings.txt",
        implyTodaysFixings="N",
        conventionsFile="conventions.xml",
        curveConfigFile="curves.xml",
        marketConfigFile="market.xml",
        pricingEnginesFile="engines.xml",
        portfolioFile="portfolio.xml",
        observationModel="Disable",
        nThreads=THREADS,
    )
    npv = _parameters('Analytic type="npv"', active="Y", baseCurrency="EUR")
    var = _parameters(
        'Analytic type="historicalSimulationVar"',
        active="Y",
        historicalScenarioFile="history.csv",
        simulationConfigFile="simulation.xml",
        historicalPeriod=f"{history['date'][1]},{AS_OF}",
        mporDays=1,
        mporCalendar="WeekendsOnly",
        mporOverlappingPeriods="Y",
        quantiles=f"{1 - ore_book.CONFIDENCE:g}",  # Of the profit: 0.99 would give a gain.
        breakdown="N",
        riskClassBreakdown="Y" if method.has_risk_classes else "N",
    )
    return _xml("ORE", setup, Analytics=npv + var)


def _conventions() -> str:
    zero = _xml(
        "Zero",
        Id="ZERO",
        TenorBased="true",
        DayCounter="A365",
        Compounding="Continuous",
        CompoundingFrequency="Annual",
        TenorCalendar="NullCalendar",
        SpotLag=0,
        SpotCalendar="NullCalendar",
        RollConvention="Unadjusted",
        EOM="false",
    )
    return _xml("Conventions", zero)


def _curves() -> str:
    quotes = _each("Quote", map(_QUOTE.format, TENORS))
    curve = _xml(
        "YieldCurve",
        CurveId="EUR",
        CurveDescription="Synthetic",
        Currency="EUR",
        DiscountCurve="",
        Segments=_xml("Direct", Type="Zero", Quotes=quotes, Conventions="ZERO"),
        InterpolationVariable="Zero",
        InterpolationMethod="Linear",
        YieldCurveDayCounter="A365",
    )
    return _xml("CurveConfiguration", YieldCurves=curve)


def _market() -> str:
    return _xml(
        "TodaysMarket",
        _xml('DiscountingCurves id="default"', _xml('DiscountingCurve currency="EUR"', _CURVE)),
        _xml('IndexForwardingCurves id="default"', _xml(f'Index name="{_INDEX}"', _CURVE)),
    )


def _engines() -> str:
    swap = _xml(
        'Product type="Swap"',
        Model="DiscountedCashflows",
        ModelParameters="",
        Engine="DiscountingSwapEngine",
        EngineParameters="",
    )
    return _xml("PricingEngines", swap)


def _simulation(method: Method) -> str:
    grid = _xml(
        "Configuration",
        Tenors=",".join(TENORS),
        Interpolation=method.interpolation,
        Extrapolation="FlatZero",
    )
    market = _xml(
        "Market",
        BaseCurrency="EUR",
        Currencies=_xml("Currency", "EUR"),
        YieldCurves=grid,
        Indices=_xml("Index", _INDEX),
    )
    return _xml("Simulation", market)


def _trade(swap: dict) -> str:
    def leg(kind: str, is_paid: bool, tenor: str, day_count: str, **terms: str) -> str:
        rules = _xml(
            "Rules",
            StartDate=swap["start_date"],
            EndDate=swap["maturity_date"],
            Tenor=tenor,
            Calendar="TARGET",
            Convention="MF",
            TermConvention="MF",
            Rule="Backward",
        )
        return _xml(
            "LegData",
            LegType=kind,
            Payer=str(is_paid).lower(),
            Currency="EUR",
            Notionals=_xml("Notional", abs(swap["notional"])),
            DayCounter=day_count,
            PaymentConvention="MF",
            ScheduleData=rules,
            **terms,
        )

    pays_fixed = swap["notional"] < 0
    rate = _xml("Rates", Rate=f"{swap['rate_pct'] / 100:.5f}")
    index = _xml("Index", _INDEX) + _xml("FixingDays", 2)
    return _xml(
        f'Trade id="{swap["position_id"]}"',
        TradeType="Swap",
        Envelope=_xml("CounterParty", "Synthetic"),
        SwapData=leg("Fixed", pays_fixed, "1Y", "30E/360", FixedLegData=rate)
        + leg("Floating", not pays_fixed, "6M", "A360", FloatingLegData=index),
    )


def _discount_factors(history: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Return the history as ORE reads it: each curve's discount factor at each pillar."""
    start = pl.lit(AS_OF) if method.has_todays_times else pl.col("date")

    def factor(tenor: str) -> pl.Expr:
        pillar = start.dt.offset_by(tenor.lower().replace("m", "mo"))
        return (-pl.col(tenor) / 100 * (pillar - start).dt.total_days() / 365).exp()

    factors = {
        f"{curve}/{number}": factor(tenor)
        for curve in ("DiscountCurve/EUR", f"IndexCurve/{_INDEX}")
        for number, tenor in enumerate(TENORS)
    }
    return history.select(Date="date", Scenario=1, Numeraire=1, **factors)
