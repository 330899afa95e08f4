"""The publishers that `zinsrisk fetch` knows: their URLs, and what their quotes mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ...analytics.parameters.curves import CurveSpec
from ..layouts import timetables
from ..layouts.timetables import Timetable
from .fred import quoted_series

ECB_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
SVENSSON_PARAMETERS = ("B0", "B1", "B2", "B3", "T1", "T2")


@dataclass(frozen=True)
class Request:
    """A request for one file."""

    target: str  # Path and query.
    from_date: date
    to_date: date
    marker: str  # Text that the right file has, but no error page or other series.
    series: str = ""  # Tells apart the files that together make one day's curve.

    def is_marked(self, body: bytes) -> bool:
        """Return whether a body contains the marker of the requested file."""
        # DGS1 is also how DGS10 begins.
        ending = rb"\b" if self.series else b""
        return re.search(re.escape(self.marker.encode()) + ending, body) is not None


@dataclass(frozen=True)
class Publisher:
    """One source of `zinsrisk fetch`."""

    base_url: str
    first_date: date
    requests: Callable[[date, date], list[Request]]
    curve: CurveSpec | None = None  # None: exchange rates.
    usual_name: str = ""
    timetable: Timetable | None = None
    # Returns how many quotes a day must have, if they are spread over several rows or files.
    quotes_on: Callable[[date], int] | None = None
    suffix: str = ".csv"


def _treasury(from_date: date, to_date: date) -> list[Request]:
    return [
        Request(
            f"/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv/{year}/all"
            f"?type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv",
            date(year, 1, 1),
            date(year, 12, 31),
            marker="3 Mo",
        )
        for year in range(from_date.year, to_date.year + 1)
    ]


def _fed(from_date: date, to_date: date) -> list[Request]:
    # Asked for several series at once, FRED ignores the period, and may answer with a zip.
    return [
        Request(
            f"/graph/fredgraph.csv?id={series}&cosd={start}&coed={to_date}",
            start,
            to_date,
            marker=series,
            series=series,
        )
        for series, start in quoted_series(from_date, to_date).items()
    ]


def _ecb(from_date: date, to_date: date) -> list[Request]:
    key = "B.U2.EUR.4F.G_N_A.SV_C_YM."
    tenors = "+".join(f"SR_{tenor}" for tenor in ECB_TENORS)
    # Every row repeats the series' description, so a year is already 1.5 MB.
    years = [
        (max(from_date, date(year, 1, 1)), min(to_date, date(year, 12, 31)))
        for year in range(from_date.year, to_date.year + 1)
    ]
    return [
        Request(
            f"/service/data/YC/{key}{tenors}?format=csvdata&startPeriod={start}&endPeriod={end}",
            start,
            end,
            marker=f"YC.{key}SR_",
        )
        for start, end in years
    ]


def _bundesbank(from_date: date, to_date: date) -> list[Request]:
    keys = {
        name: f"D.I.ZST.{name}.EUR.S1311.B.A604._Z.R.A.A._Z._Z.A" for name in SVENSSON_PARAMETERS
    }
    return [
        Request(
            f"/rest/data/BBSIS/{key}?format=csv&lang=en&startPeriod={from_date}&endPeriod={to_date}",
            from_date,
            to_date,
            marker=f"BBSIS.{key}",
            series=name,
        )
        for name, key in keys.items()
    ]


def _ecb_fx(from_date: date, to_date: date) -> list[Request]:
    target = "/stats/eurofxref/eurofxref-hist.zip"
    return [Request(target, from_date, to_date, marker="eurofxref-hist.csv")]


_US_PAR = CurveSpec(currency="USD", quote="par", compounding="semiannual")

PUBLISHERS = {
    "treasury": Publisher(
        "https://home.treasury.gov",
        date(1990, 1, 2),
        _treasury,
        _US_PAR,
        "UST",
        timetables.TREASURY,
    ),
    "fed": Publisher(
        "https://fred.stlouisfed.org",
        date(1962, 1, 2),
        _fed,
        _US_PAR,
        "UST",
        timetables.H15,
        quotes_on=lambda day: len(quoted_series(day, day)),
    ),
    "ecb": Publisher(
        "https://data-api.ecb.europa.eu",
        date(2004, 9, 6),
        _ecb,
        CurveSpec(currency="EUR", quote="zero", compounding="continuous"),
        "EUR_AAA",
        timetables.ECB,
        quotes_on=lambda day: len(ECB_TENORS),
    ),
    "bundesbank": Publisher(
        "https://api.statistiken.bundesbank.de",
        date(1997, 8, 1),
        _bundesbank,
        CurveSpec(currency="EUR", quote="svensson", compounding="annual"),
        "BUND",
        timetables.BUNDESBANK,
        quotes_on=lambda day: len(SVENSSON_PARAMETERS),
    ),
    "ecb-fx": Publisher("https://www.ecb.europa.eu", date(1999, 1, 4), _ecb_fx, suffix=".zip"),
}
