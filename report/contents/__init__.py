"""The report's tables. Each is a query on the history, with the columns to show."""

from ..reported_run import ReportedRun
from ..table import Tables
from . import (
    assumptions,
    attention,
    backtest_results,
    banking,
    breaches,
    desks,
    disclosure,
    exceptions,
    funds,
    incidents,
    income,
    market,
    model_checks,
    overview,
    positions,
    sources,
)

__all__ = ["all_tables"]


def all_tables(night: ReportedRun) -> Tables:
    """Return all of the report's tables by name, in the order of the workbook's sheets."""
    changes, limits = overview.changes(night), overview.limits(night)
    zp_history = desks.history(night, "zp", night.zp.horizon_days, night.dates[0])
    var_days = night.var.horizon_days
    var_history = desks.history(night, "var", var_days, night.backtested_from(var_days))
    backtests = desks.backtests(night)
    breached = breaches.explained(limits)
    return {
        "incomplete": attention.incomplete(night),
        "rejected": attention.rejected(night),
        "warnings": attention.warnings(night),
        "material_gaps": attention.material_gaps(night),
        "carried": attention.carried_forward(night),
        "limits": limits,
        "incidents": incidents.of_the_date(night),
        "breach_history": breaches.history(night, breached),
        "breach_trades": breaches.trades(night, breached),
        "desks": overview.desks(night, changes.rows),
        "changes": changes,
        "funding": funds.funding(night),
        "solvency": funds.solvency(night),
        "relative_risk": funds.relative_risk(night),
        "outliers": banking.outliers(night),
        "capacity": banking.capacity(night),
        "income_scenarios": income.scenarios(night),
        "since_month_end": income.since_month_end(night),
        "income_risk": income.risk(night),
        "income_by_product": income.by_product(night),
        "income_by_month": income.by_month(night),
        "income_backtest": income.backtest(night),
        "banking_gaps": income.banking_gaps(night),
        "zp_history": zp_history,
        "var_history": var_history,
        "exceptions": exceptions.exceptions(night, zp_history, var_history),
        "backtest_results": backtest_results.by_desk(backtests),
        "backtests": backtests,
        "distribution": desks.distribution(night),
        "gaps": desks.gaps(night),
        "key_rates": desks.key_rates(night),
        "contributors": desks.contributors(night),
        "factor_contributors": desks.factor_contributors(night),
        "explained": desks.explained(night),
        "banking": banking.banking(night),
        "lacking": banking.missing_data(night),
        "assumptions": assumptions.assumptions(night),
        "stress": banking.stress(night),
        "irrbb": banking.irrbb(night),
        "irrbb_rules": disclosure.rules(night),
        "irrbb1": disclosure.irrbb1(night),
        "model_gaps": model_checks.model_gaps(night),
        "supervisory": model_checks.supervisory(night),
        "curves": market.curves(night),
        "volatilities": market.volatilities(night),
        "factors": market.factors(night),
        "slices": positions.slices(night),
        "changed_positions": positions.changed_positions(night),
        "positions": positions.positions(night),
        "files": sources.files(night),
        "settings": sources.settings(night),
    }
