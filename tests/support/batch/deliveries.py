"""A tiny synthetic bank's files, and a plain model of what some files in force add up to."""

from datetime import date
from typing import NamedTuple

from markets import random_walk, weekdays
from workspaces import curve_text

TENORS = ("1Y", "5Y", "10Y")
_ALL_DAYS = [day.item() for day in weekdays(115)]
_RATES = random_walk(len(_ALL_DAYS), tenors=TENORS)
DATES = _ALL_DAYS[-4:]
"""The dates that are delivered one by one. The curve's history before them is there at first."""
HISTORY = curve_text(_ALL_DAYS[:-4], _RATES[:-4], TENORS)
CORRECTABLE = [*_ALL_DAYS[-6:-4], _ALL_DAYS[50]]
SETTINGS = """reporting_currency = "USD"
key_rates = ["1Y", "5Y", "10Y"]
gap_buckets = ["1Y", "10Y"]
[curves.UST]
currency = "USD"
quote = "zero"
compounding = "continuous"
[zp]
models = ["filtered"]
horizon_days = 2
confidence = 0.9
scenarios = 200
[var]
models = ["historical"]
confidence = 0.9
[estimation]
window_days = 50
filtered_days = 100
historical_days = 100
decay = {decay}
[sources.still]
max_age_days = 30
[history]
position_dates = 2
"""
_BOND = "position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count,book"


class Delivery(NamedTuple):
    """One file: its folder in the inbox, and its values by date and tenor or desk."""

    folder: str
    values: dict[tuple[date, str], float]
    is_dated_by_name: bool = False

    @property
    def is_positions(self):
        return self.folder.startswith("positions")

    def text(self):
        rows = [(day, name, value) for (day, name), value in self.values.items()]
        if self.is_positions:
            lines = [f"as_of,{_BOND}"] + [
                f"{day},{desk}1,{desk},bond,USD,{value},2031-05-15,4,1,30E/360,trading"
                for day, desk, value in rows
            ]
            return "\n".join(
                line.partition(",")[2] if self.is_dated_by_name else line for line in lines
            )
        header, line = {
            "curves/UST": ("date,tenor,value", "{},{},{}"),
            "pnl": ("date,desk,pnl", "{},{},{}"),
            "limits": ("valid_from,desk,measure,limit", "{},{},zp,{}"),
        }[self.folder]
        return "\n".join([header, *(line.format(*row) for row in rows)])


def usual_rate(day, tenor):
    return round(float(_RATES[_ALL_DAYS.index(day), TENORS.index(tenor)]), 4)


def latest_values(deliveries, folder):
    """Of quotes or P&L: the later delivery wins, value by value."""
    return {
        key: value
        for _, delivery in deliveries
        if delivery.folder == folder
        for key, value in delivery.values.items()
    }


def net_of(deliveries):
    """From (path, delivery) in order to files that say the same, with nothing replaced in them.

    A limit file replaces its earlier self whole, and a position file does so date by date.
    """
    net = {
        f"{folder}/net.csv": Delivery(folder, values)
        for folder in ("curves/UST", "pnl")
        if (values := latest_values(deliveries, folder))
    }
    last = {}
    for path, delivery in deliveries:
        if delivery.folder == "limits" or delivery.is_positions:
            days = {day for day, _ in delivery.values} if delivery.is_positions else [None]
            for day in sorted(days):
                last.pop((path, day), None)
                values = {key: of for key, of in delivery.values.items() if day in (None, key[0])}
                last[path, day] = Delivery(delivery.folder, values)
    return net | {f"{of.folder}/net-{n}.csv": of for n, of in enumerate(last.values())}
