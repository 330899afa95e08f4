"""Convert checked rows of positions into a `Portfolio`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats, Ints, Texts
from ...schemas.tenors import tenor_parts
from ...schemas.term import Term
from ..conventions.calendars import WEEKENDS
from ..conventions.dates import IMM, MONTH_END, day_of_month, roll_day_of
from ..conventions.roll_days import inferred_roll_days
from ..instruments.definition import VARIANT, Instrument
from ..instruments.fixed_periods import due_at_end_of_fixed_rate
from ..instruments.perpetuals import HAS_NO_END
from ..instruments.registry import INSTRUMENTS, position_table
from ..parameters.parameters import Parameters
from ..parameters.products import OVERNIGHT
from ..portfolio.desks import Desks
from ..portfolio.groups import BANKING, OWN_FUNDS, TRADING, Groups
from ..portfolio.portfolio import Portfolio
from .default_terms import COUNTER_CURVE
from .responses import with_reference_curves
from .schedules import dated_terms

_IN_OTHER_FIELDS = (
    terms.BOOK,
    terms.ROLL,
    *(term for term in terms.BUILT_IN if term.absent is None),
)


def build_portfolio(rows: pl.DataFrame, desks: Desks, parameters: Parameters) -> Portfolio:
    """Return the portfolio of rows that have passed `check_terms`.

    It is not yet resolved for a date: tenors, par rates and prices are still as given.
    """
    columns = {
        term.name: _array(rows[term.name], term)
        for term in position_table().terms
        if term not in _IN_OTHER_FIELDS
    }
    if rows[terms.POOL_FACTOR.name].count():
        columns[terms.NOTIONAL.name] = (
            columns[terms.NOTIONAL.name] * columns[terms.POOL_FACTOR.name]
        )
    products, curves = list(parameters.products.values()), tuple(parameters.curves)
    product = product_numbers(rows[terms.PRODUCT.name], tuple(parameters.products))
    is_capital = np.array([*(settings.is_capital for settings in products), False])[product]
    is_left_out = _is_left_out(rows, product, parameters)
    groups, group = _groups(rows, desks, is_left_out, parameters)
    types = tuple(rows["variant"].unique().sort())
    type_number = _codes(rows["variant"], types)

    def has_trait(holds: Callable[[Instrument], bool]) -> Bools:
        return np.array([holds(INSTRUMENTS[name]) for name in types], dtype=bool)[type_number]

    def behaviour(shares_pct: list[float]) -> Floats:
        """Return each position's share as a decimal, from that of its product, if it applies."""
        applies = has_trait(lambda instrument: instrument.is_prepayable)
        return (np.array([*shares_pct, 0]) / 100)[product] * applies

    tenors, profiles = _tenors(rows), tuple(settings.profile() for settings in products)
    if (has_profile := has_trait(lambda instrument: instrument.has_profile)).any():
        # Like a constant-maturity position it is resolved anew each day, up to its profile's end.
        ends = [[OVERNIGHT, *profile][-1] for profile in (*profiles, {})]
        tenors = np.array(tenors)
        tenors[has_profile, 1] = np.array([*map(tenor_parts, ends)])[product[has_profile]]
        lacks_rate = rows.select(~terms.RATE.is_given).to_series().to_numpy() & ~is_capital
        rate = columns[terms.RATE.name]
        columns[terms.RATE.name] = np.where(has_profile & lacks_rate, np.nan, rate)
    adjustments, adjustment = _adjustments(rows)
    calendars = tuple(
        dict.fromkeys([WEEKENDS, *rows[terms.CALENDAR.name].drop_nulls().unique().sort()])
    )
    indices = parameters.rate_indices
    book = Portfolio(
        groups=groups,
        types=types,
        adjustments=adjustments,
        calendars=calendars,
        indices=tuple(indices.values()),
        profiles=profiles,
        products=tuple(products),
        held_on=NO_DATE,
        columns=columns,
        dated=dated_terms(rows),
        row=np.arange(len(rows)),
        group=group,
        type=type_number,
        product=product,
        product_name=_product_names(rows[terms.PRODUCT.name], product, parameters),
        origin=columns[terms.AS_OF.name],
        contract_end=np.broadcast_to(NO_DATE, len(rows)),
        is_perpetual=rows.select(HAS_NO_END).to_series().to_numpy(),
        tenors=tenors,
        roll_day=roll_day_of(columns[terms.MATURITY.name]),
        adjustment=adjustment,
        calendar=_codes(rows[terms.CALENDAR.name], calendars, absent=0),
        index=np.where(
            has_trait(lambda instrument: terms.INDEX in instrument.takes),
            _codes(rows[terms.INDEX.name], tuple(indices)),
            -1,
        ),
        is_par=rows[terms.IS_PAR.name].to_numpy(),
        curve=_codes(rows[terms.CURVE.name], curves),
        forward_curve=_codes(rows[terms.FORWARD_CURVE.name], curves),
        counter_curve=_codes(rows.select(COUNTER_CURVE).to_series(), curves),
        volatility=_codes(rows[terms.VOLATILITY.name], tuple(parameters.volatilities)),
        prepayment=behaviour([p.constant_prepayment_pct for p in products]),
        withdrawal=behaviour([p.early_withdrawal_pct for p in products]),
        exercised=(np.array([*(p.exercised_pct for p in products), 100]) / 100)[product],
        reference_curve=np.broadcast_to(-1, len(rows)),
        reference_rate=np.broadcast_to(0.0, len(rows)),
        reference_move=np.broadcast_to(0.0, len(rows)),
        index_spread=np.broadcast_to(0.0, len(rows)),
        is_valued=~is_capital | parameters.banking.own_funds_in_value,
        peers=_peers(rows) if parameters.irrbb.rules == "eu" else np.broadcast_to(0, len(rows)),
        renewal_margin=np.broadcast_to(np.nan, len(rows)),
    )
    book = _with_spot_start(book, has_trait(lambda instrument: instrument.is_swap))
    book = replace(
        book, roll_day=_roll_days(book, has_trait(lambda instrument: instrument.is_security))
    )
    floats_later = has_trait(lambda instrument: instrument.is_adjustable)
    return due_at_end_of_fixed_rate(with_reference_curves(book), ~floats_later)


def _peers(rows: pl.DataFrame) -> Ints:
    """Return a hash that is equal for positions of the same variant, product, currency and side."""
    kind = pl.struct(VARIANT, terms.PRODUCT.value, terms.CURRENCY.value, terms.NOTIONAL.value < 0)
    return rows.select(kind.hash().reinterpret(signed=True)).to_series().to_numpy()


def _with_spot_start(book: Portfolio, is_swap: Bools) -> Portfolio:
    """Start the swap of an option on a named index on the spot date of the option's expiry."""
    is_open = is_swap & (book.expiry != NO_DATE) & (book.start == book.expiry)
    for number in np.unique(book.index[is_open]).tolist():
        if (index := book.indices[number]).is_named:
            start = np.where(is_open & (book.index == number), index.spot(book.expiry), book.start)
            book = book.with_terms({terms.START: start})
    return book


def _roll_days(book: Portfolio, is_security: Bools) -> Ints:
    """Return each position's roll day: the one given, or else the one that its dates imply.

    The dates of a fixed-rate security are taken to be unadjusted.
    """
    roll_day, stated, until = np.array(book.roll_day), book[terms.ROLL_DAY], book[terms.FIXED_UNTIL]
    if (is_cut := until != NO_DATE).any():
        # A fixed period of whole months is better evidence than a calculated maturity.
        is_whole = (day_of_month(until) == day_of_month(book.start)) | (
            roll_day_of(until) == roll_day_of(book.start)
        )
        is_cut &= (is_whole & (book.start != NO_DATE)) | (book.maturity == NO_DATE)
        book = book.with_terms({terms.MATURITY: np.where(is_cut, until, book.maturity)})
        roll_day[is_cut] = roll_day_of(until[is_cut])
    has_coupon_date = np.maximum(book[terms.FIRST_COUPON], book[terms.LAST_COUPON]) != NO_DATE
    has_other_start = (book.start != NO_DATE) & (roll_day_of(book.start) != roll_day)
    # Days of the month that are further apart than this cannot belong to the same cycle.
    has_other_start &= np.abs(day_of_month(book.start) - day_of_month(book.maturity)) < 7
    if (rows := np.flatnonzero((has_coupon_date | has_other_start) & (stated < 0))).size:
        part = book.take(rows)
        adjustment = np.where(is_security[rows] & (part.index < 0), -1, part.adjustment)
        schedule = replace(part.shortest_periods, adjustment=adjustment)
        roll_day[rows] = inferred_roll_days(schedule, may_be_imm=part.index >= 0)
    return np.where(stated < 0, roll_day, np.array([*range(1, 32), MONTH_END, IMM])[stated])


def _array(cells: pl.Series, term: Term[Any]) -> NDArray[Any]:
    if cells.null_count() == len(cells):
        # Most books leave most columns empty; those take no memory.
        return np.broadcast_to(np.asarray(term.absent), len(cells))
    return term.array(cells)


def _codes(cells: pl.Series, names: Sequence[str], absent: int = -1) -> Ints:
    """Return the index of each cell in `names`, or `absent` if it is empty or unknown."""
    if cells.null_count() == len(cells):
        return np.broadcast_to(np.asarray(absent), len(cells))
    known = cells.cast(pl.Enum(names), strict=False).to_physical()
    return known.cast(pl.Int64).fill_null(absent).to_numpy()


def _is_left_out(rows: pl.DataFrame, product: Ints, parameters: Parameters) -> Bools:
    """Return which positions IRRBB leaves out, as own funds or fixed assets."""
    is_eu = parameters.irrbb.rules == "eu"
    by_product = [
        [
            not settings.counts_in_eu_tests(has_dates) if is_eu else settings.is_capital
            for has_dates in (False, True)
        ]
        for settings in parameters.products.values()
    ]
    has_dates = (rows[terms.TYPE.name] != "non_maturity").to_numpy().astype(int)
    return np.array([*by_product, [False, False]])[product, has_dates]


def _groups(
    rows: pl.DataFrame, desks: Desks, is_left_out: Bools, parameters: Parameters
) -> tuple[Groups, Ints]:
    """Return the groups that hold positions, and the number of each position's group."""
    desk, currencies = _codes(rows[terms.DESK.name], desks.names.tolist()), parameters.currencies
    is_banking = rows[terms.BOOK.name].ne_missing("trading").to_numpy()
    is_banking = is_banking & desks.is_in_total[desk] & parameters.is_bank
    segment = np.where(is_left_out, OWN_FUNDS, np.where(is_banking, BANKING, TRADING))
    shape = (len(desks), len(currencies), 3)
    cell = np.ravel_multi_index(
        (desk, _codes(rows[terms.CURRENCY.name], currencies), segment), shape
    )
    cells = np.flatnonzero(counts := np.bincount(cell))
    return Groups(desks, *np.unravel_index(cells, shape)), (np.cumsum(counts > 0) - 1)[cell]


def _adjustments(rows: pl.DataFrame) -> tuple[tuple[tuple[str, str], ...], Ints]:
    """Return the distinct pairs of calendar and roll, and each position's pair, or -1 for none."""
    pair = terms.CALENDAR.value.fill_null(WEEKENDS) + "|" + terms.ROLL.value
    rolls = rows.select(pl.when(terms.ROLL.value != "unadjusted").then(pair)).to_series()
    names = tuple(rolls.drop_nulls().unique().sort())
    return tuple(name.rpartition("|")[::2] for name in names), _codes(rolls, names)


def product_numbers(product: pl.Series, names: tuple[str, ...]) -> Ints:
    """Return the index of each position's product in the settings, or -1.

    Letter case is ignored, unless two products differ only in case.
    """
    numbers = {name.casefold(): number for number, name in enumerate(names)}
    numbers |= {name: number for number, name in enumerate(names)}
    used_names = product.drop_nulls().unique() if names else ()
    found = {name: numbers.get(name, numbers.get(name.casefold(), -1)) for name in used_names}
    if not found:
        return np.broadcast_to(np.asarray(-1), len(product))
    return product.replace_strict(found, default=-1, return_dtype=pl.Int64).to_numpy()


def _product_names(stated: pl.Series, product: Ints, parameters: Parameters) -> Texts:
    """Return each position's product, which for one of the settings has their letter case."""
    if stated.null_count() == len(stated):
        return np.broadcast_to(np.asarray(None), len(stated))
    others = tuple(stated.drop_nulls().unique())
    names = np.array([*parameters.products, *others, None], dtype=object)
    own = np.where(stated.is_null(), -1, len(parameters.products) + _codes(stated, others))
    return names[np.where(product >= 0, product, own)]


def _tenors(rows: pl.DataFrame) -> Ints:
    """Return the tenors as [position, (start, maturity, expiry), (months, days)]."""
    columns = [
        rows[term.name] for term in (terms.START_TENOR, terms.MATURITY_TENOR, terms.EXPIRY_TENOR)
    ]
    names = tuple(pl.concat(columns).drop_nulls().unique())
    if not names:
        return np.broadcast_to(np.zeros((3, 2), dtype=np.int32), (len(rows), 3, 2))
    parts = np.array([*map(tenor_parts, names), (0, 0)], dtype=np.int32)
    return parts[np.column_stack([_codes(column, names) for column in columns])]
