"""The payments of a row of terms as QuantLib's cash flows."""

from datetime import timedelta

import QuantLib as ql
from quantlib_market import fixing_pct, ql_date

CALENDARS = {
    "WEEKENDS": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "US": ql.UnitedStates(ql.UnitedStates.Settlement),
    "UK": ql.UnitedKingdom(),
    "TARGET+UK": ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom()),
}
ROLLS = {
    "unadjusted": ql.Unadjusted,
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
}


def day_counter(name, termination):
    return {
        "ACT/ACT ICMA": ql.ActualActual(ql.ActualActual.ISMA),
        "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
        "ACT/360": ql.Actual360(),
        "ACT/365F": ql.Actual365Fixed(),
        "30/360 BOND": ql.Thirty360(ql.Thirty360.BondBasis),
        "30/360 US": ql.Thirty360(ql.Thirty360.USA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "30E/360 ISDA": ql.Thirty360(ql.Thirty360.ISDA, termination),
        "BUS/252": ql.Business252(ql.Brazil()),
    }[name]


def curve_name(row, column="curve"):
    return row.get(column, "EUR" if row.get("currency") == "EUR" else "UST")


def adjusted(row, day):
    calendar = CALENDARS[row.get("calendar", "WEEKENDS")]
    return calendar.adjust(day, ROLLS[row.get("roll", "unadjusted")])


def schedule(row, frequency, as_of, adjust=True):
    maturity = ql_date(row["maturity_date"])
    anchor, rule, first = maturity, ql.DateGeneration.Backward, ql.Date()
    if "first_coupon_date" in row:
        anchor = first = ql_date(row["first_coupon_date"])
        if (maturity.month() - first.month()) % (12 // frequency):
            rule = ql.DateGeneration.Forward
        else:
            anchor = maturity
    month_ends = ql.Date.isEndOfMonth(anchor) and not row.get("counts_from_start")
    start = row.get("start_date") or row.get("expiry_date" if row["type"] == "swaption" else "")
    start = ql_date(start or as_of - timedelta(800))
    tenor = ql.Period(12 // frequency, ql.Months) if frequency else ql.Period(ql.Once)
    plain = ql.Schedule(
        start, maturity, tenor, ql.NullCalendar(), *[ql.Unadjusted] * 2, rule, month_ends, first
    )
    dates = [adjusted(row, day) for day in plain] if adjust else list(plain)
    if dates == list(plain):
        return plain
    kept = [n for n in range(1, len(dates)) if dates[n] > dates[n - 1]]
    regular = [plain.isRegular(n) for n in kept]
    dates = [dates[0], *(dates[n] for n in kept)]
    return ql.Schedule(
        dates, ql.NullCalendar(), *[ql.Unadjusted] * 2, tenor, rule, month_ends, regular
    )


def _outstanding(row, pays, fractions, as_of):
    """For each period, with `notional` outstanding on `as_of`."""
    live = [tau for pay, tau in zip(pays, fractions, strict=True) if pay > ql_date(as_of)]
    left, rate = [1.0] * len(live), (row.get("rate_pct") or 0) / 100
    if row.get("amortisation") == "linear":
        left = [1 - n / len(live) for n in range(len(live))]
    if row.get("amortisation") == "annuity" and live:
        debt, paid = 1.0, 0.0
        for tau in live:
            debt, paid = debt * (1 + rate * tau), paid * (1 + rate * tau) + 1
        for n, tau in enumerate(live[:-1]):
            left[n + 1] = left[n] * (1 + rate * tau) - debt / paid
    return [1.0] * (len(pays) - len(live)) + left


def repayments(coupons):
    left = [ql.as_coupon(coupon).nominal() for coupon in coupons] + [0]
    return [ql.SimpleCashFlow(left[n] - left[n + 1], c.date()) for n, c in enumerate(coupons)]


def fixed_coupons(row, as_of):
    """For a notional of one. Only a bond's accrual dates stay unadjusted."""
    is_bond = row["type"] in ("bond", "callable_bond", "bond_future", "future_option")
    dates = schedule(row, row["frequency"], as_of, adjust=not is_bond)
    counter = day_counter(row["day_count"], dates.endDate())
    month_ends = ql.Date.isEndOfMonth(dates.endDate())
    if row["day_count"] == "ACT/ACT ICMA" and "first_coupon_date" in row and month_ends:
        # Unless it is given the cycle, QuantLib loses the month ends within a long stub.
        regular = {name: row[name] for name in ("type", "maturity_date")}
        counter = ql.ActualActual(ql.ActualActual.ISMA, schedule(regular, row["frequency"], as_of))

    def leg(notionals):
        return ql.FixedRateLeg(
            dates,
            counter,
            notionals,
            [row.get("rate_pct", 0) / 100],
            paymentAdjustment=ROLLS[row.get("roll", "unadjusted")],
            paymentCalendar=CALENDARS[row.get("calendar", "WEEKENDS")],
        )

    plain = [ql.as_coupon(coupon) for coupon in leg([1.0])]
    fractions = [coupon.accrualPeriod() for coupon in plain]
    return list(leg(_outstanding(row, [c.date() for c in plain], fractions, as_of)))


def index_of(row, world, months, counter):
    name = curve_name(row, "forward_curve")
    label, curve = f"{name}{row.get('fixing_pct')}", world.curve(name)
    if row.get("index") == "overnight":
        return ql.OvernightIndex(label, 0, ql.USDCurrency(), ql.WeekendsOnly(), counter, curve)
    conventions = ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, counter
    return ql.IborIndex(label, ql.Period(months, ql.Months), 0, *conventions, curve)


def floating_coupons(row, world, as_of):
    """Those paid after `as_of`, for a notional of one."""
    frequency = row.get("float_frequency", row.get("frequency", 0))
    dates = list(schedule(row, frequency, as_of))
    counter = day_counter(row.get("float_day_count", row.get("day_count", "ACT/360")), dates[-1])
    months = 12 // frequency if frequency else round((dates[-1] - dates[0]) / 30.4)
    index, today = index_of(row, world, months, counter), ql_date(world.today)
    name, margin = curve_name(row, "forward_curve"), row.get("margin_bp", 0) / 1e4
    coupons, notionals = [], _outstanding(row, dates[1:], dates[1:], as_of)
    for start, end, notional in zip(dates, dates[1:], notionals, strict=False):
        if end <= ql_date(as_of):
            continue
        if row.get("index") == "overnight":
            for day in (start + n for n in range(min(end, today) - start)):
                if index.isValidFixingDate(day):
                    index.addFixing(day, fixing_pct(name, 0, day.to_date()) / 100, True)
            coupons.append(ql.OvernightIndexedCoupon(end, notional, start, end, index, 1.0, margin))
            continue
        if start <= today:
            rate = fixing_pct(name, months, start.to_date())
            rate = row.get("fixing_pct", rate) if start <= ql_date(as_of) else rate
            index.addFixing(start, rate / 100, True)
        coupons.append(ql.IborCoupon(end, notional, start, end, 0, index, 1.0, margin))
        coupons[-1].setPricer(ql.BlackIborCouponPricer())
    return coupons
