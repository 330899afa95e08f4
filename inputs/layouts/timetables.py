"""When each recognised publisher releases a day's curve."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timetable:
    """A publisher's release schedule: a day's quotes appear `lag_days` business days later."""

    lag_days: int = 0
    # The publisher's holiday calendar; None for that of the curve's currency.
    calendar: str | None = None
    # A calendar of further holidays, which the publisher observes only in some years.
    irregular: str | None = None


TREASURY = Timetable(0, "US+NYSE")
# The Board releases nothing while its offices are closed, even if bonds trade.
H15 = Timetable(1, "USGS", irregular="US+NYSE+YEAR_END")
# Updated once a week, on no fixed day, with the quotes up to the Friday before.
GSW = Timetable(7, "USGS", irregular="US+NYSE+YEAR_END")
ECB = Timetable(1, "TARGET", irregular="YEAR_END")
BUNDESBANK = Timetable(0, "TARGET+DE_PUBLIC+YEAR_END")
