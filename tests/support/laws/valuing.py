"""The night's figures for random contracts, each of which is a desk of its own."""

from collections import defaultdict
from functools import cached_property

import markets
import numpy as np
import polars as pl
from markets import TODAY
from pydantic import ValidationError
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.instruments.registry import position_table
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.measures.cash_flows import cash_flows
from zinsrisk.analytics.measures.coverage import Coverage
from zinsrisk.analytics.parameters.products import Product
from zinsrisk.analytics.pipeline import DatePositions, measure
from zinsrisk.analytics.pricing.chunks import expand
from zinsrisk.analytics.pricing.ladder import ladder_of
from zinsrisk.analytics.pricing.resolution import resolve
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.frames import validate_positions, validate_schedules
from zinsrisk.schemas.results.result_builder import Results
from zinsrisk.schemas.schedules import with_schedules


class Valued:
    """Arrays have one entry for each contract, and NaN for one that is rejected."""

    def __init__(self, contracts, random_market):
        self.contracts, self.random_market = list(contracts), random_market
        self.names = [f"P{number}" for number in range(len(self.contracts))]
        self._number = {name: number for number, name in enumerate(self.names)}
        self._refused, products, rows, dated = set(), {}, [], []
        for name, contract in zip(self.names, self.contracts, strict=True):
            try:
                products[name] = Product(**contract.product())
            except ValidationError:
                self._refused.add(name)
            rows.append(contract.row(name))
            dated += contract.schedule(name)
        frame, self._invalid = validate_positions(markets.positions(*rows), position_table().schema)
        if dated:
            schedules = validate_schedules(pl.DataFrame(dated, infer_schema_length=None), TODAY)
            frame = with_schedules(frame, schedules)
        self.parameters = given = random_market.parameters(products)
        history = MarketHistory(given, random_market.quotes())
        self.scenarios = ScenarioSets.on(history, given, to_day(TODAY))
        self.market, self.holdings = self.scenarios.market, prepare(frame, given, warns=True)
        self.notional = np.array([contract.balance for contract in self.contracts])

    @cached_property
    def book(self):
        return value_book(self.holdings.book, self.market, self.parameters)

    @cached_property
    def tables(self):
        results = Results()
        positions = DatePositions(self.market.today, self.holdings, Coverage())
        measure(results, positions, self.book, self.scenarios)
        return defaultdict(
            pl.DataFrame, {table.table_name: rows for table, rows in results.frames().items()}
        )

    @cached_property
    def rejections(self):
        """By contract, the reason."""
        rows = self.holdings.rejections(self.book.rejections)
        rows = pl.concat([rows, self._invalid], how="diagonal_relaxed")
        found = dict.fromkeys(self._refused, "its product's settings contradict each other")
        found |= {
            name: f"{column} {reason}"
            for name, column, reason in rows.select("position_id", "column", "reason").rows()
        }
        return {self._number[name]: reason for name, reason in found.items()}

    @cached_property
    def is_valued(self):
        return ~np.isin(np.arange(len(self.names)), list(self.rejections))

    @cached_property
    def payments(self):
        """By contract, the rows of `zinsrisk cashflows`."""
        found = cash_flows(self.holdings, self.market)[0]
        own = found.partition_by("position_id", as_dict=True)
        return [own.get((name,), found.clear()) for name in self.names]

    @cached_property
    def has_option(self):
        has_option = np.zeros(len(self.names), dtype=bool)
        for chunk in expand(resolve(self.holdings.book, self.market, []), self.market, []):
            ids = self.holdings.labels["position_id"].gather(chunk.book.row[chunk.has_pricer])
            has_option[[self._number[name] for name in ids]] = True
        return has_option

    def total(self, table, column, **where):
        """The sum of a column over each contract's rows of a result table."""
        rows, sums = self.tables[table], np.zeros(len(self.names))
        if len(rows):
            rows = rows.filter(pl.col("desk") != "TOTAL", **where).group_by("desk")
            for name, total in rows.agg(pl.sum(column)).rows():
                sums[self._number[name]] = total
        return np.where(self.is_valued, sums, np.nan)

    def messages(self, number):
        """The warnings on a contract's desk."""
        return self._messages.get(self.names[number], [])

    @cached_property
    def _messages(self):
        rows = self.tables["findings"]
        return dict(rows.group_by("desk").agg("message").rows()) if len(rows) else {}

    def by_contract(self, by_group):
        groups = self.book.groups
        sums = np.zeros(len(self.names))
        np.add.at(sums, [self._number[name] for name in groups.desks.names[groups.desk]], by_group)
        return np.where(self.is_valued, sums, np.nan)

    def valued_again(self, market, change=lambda book: book):
        """The values with every payment worked out anew. Solved rates and spreads stay."""
        return self.by_contract(
            ladder_of([*map(change, self.book.parts)], market, []).values(market)
        )

    def position_values(self):
        """The values alone, which is much quicker than all tables."""
        return self.by_contract(self.book.ladder.values(self.market))
