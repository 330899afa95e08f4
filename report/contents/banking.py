"""The tables of stress scenarios, the Basel shocks and the banking book."""

from ...analytics.parameters.banking import BASEL_SCENARIOS
from ..language import number, say
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table
from .disclosure import rules_in_words


def _status(fails: str, failed: str) -> str:
    """Return SQL for a test's status, which is `failed` where the condition `fails` holds.

    As with a limit, a test on incomplete input can fail but cannot pass.
    """
    return f"""CASE WHEN {fails} THEN '{failed}'
        WHEN NOT ({fails}) AND is_complete THEN 'passed' ELSE 'incomplete' END AS status"""


def outliers(night: ReportedRun) -> Table:
    """Return the supervisory outlier tests of the whole bank."""
    return Table(
        "supervisory_outlier_tests",
        {
            "status": Column("status", "status"),
            "name": Column("test"),
            "shock": Column("worst_shock", "word"),
            "loss": Column("loss", "amount"),
            "tier1_capital": Column("tier_1", "amount"),
            "loss_pct": Column("of_tier_1", "pct"),
            "threshold_pct": Column("threshold", "pct"),
        },
        night.frame(
            f"""SELECT *, upper(test) AS name, scenario AS shock,
                {_status("is_outlier", "outlier")}
            FROM outlier_history WHERE as_of = $as_of ORDER BY test"""
        ),
        extra_note=rules_in_words(night),
    )


def capacity(night: ReportedRun) -> Table:
    """Return the test of the bank's risk-bearing capacity."""
    return Table(
        "risk_bearing_capacity",
        {
            "status": Column("status", "status"),
            "structural_result": Column("structural_result", "amount"),
            "required_result": Column("required_result", "amount"),
            "capacity": Column("capacity", "amount"),
            "loss": Column("loss", "amount"),
            "scenario": Column("worst_scenario"),
        },
        night.frame(
            f"""SELECT *, {_status("NOT is_bearable", "exceeded")}
            FROM capacity_history WHERE as_of = $as_of"""
        ),
    )


def banking(night: ReportedRun) -> Table:
    """Return each desk's income by source, and its worst losses in the banking book."""
    return Table(
        "banking_book_by_desk",
        {
            **DESK,
            "net_interest_income": Column("nii", "amount"),
            "asset_margin": Column("asset_margin", "amount"),
            "liability_margin": Column("liability_margin", "amount"),
            "own_funds_and_fixed_assets": Column("own_funds_fixed_assets", "amount"),
            "transformation_result": Column("transformation", "amount"),
            "unassigned": Column("unassigned", "amount"),
            "result_risk": Column("result_risk", "amount"),
            "eve_loss": Column("worst_eve_loss", "amount"),
            "nii_loss": Column("worst_nii_loss", "amount"),
        },
        night.frame(
            f"""SELECT desk, result_risk, eve_loss, nii_loss, net_interest_income, asset_margin,
                liability_margin, own_funds_and_fixed_assets, transformation_result,
                nullif(unassigned, 0) AS unassigned
            FROM banking_risk JOIN income_source_history USING (as_of, desk)
            WHERE as_of = $as_of ORDER BY {TREE_ORDER}"""
        ),
        extra_note=rules_in_words(night),
    )


def missing_data(night: ReportedRun) -> Table:
    """Return how many positions of each desk lack the data for a figure, and why."""
    return Table(
        "positions_lacking_data",
        {
            **DESK,
            "figure": Column("figure", "word"),
            "positions": Column("positions", "count"),
            "example": Column("such_as"),
            "reason": Column("why", "prose"),
        },
        night.frame(
            f"""SELECT desk, figure, reason, max(positions_alike) AS positions,
                min(position_id) AS example
            FROM positions_lacking_data WHERE as_of = $as_of GROUP BY desk, figure, reason
            ORDER BY figure, {TREE_ORDER}, reason"""
        ),
    )


def stress(night: ReportedRun) -> Table:
    """Return each desk's P&L in the stress scenarios, the worst first."""
    return Table(
        "stress_scenarios",
        {
            **DESK,
            "scenario": Column("scenario"),
            "pnl": Column("pnl", "change"),
            "spread_pnl": Column("from_spreads", "change"),
            **({"csrbb_pnl": Column("banking_book_csrbb", "change")} if night.is_bank else {}),
            "reason": Column("why_there_is_no_figure", "prose"),
        },
        night.frame(
            f"""SELECT * REPLACE (
                nullif(spread_pnl, 0) AS spread_pnl,
                CASE WHEN spread_pnl <> 0 THEN csrbb_pnl END AS csrbb_pnl)
            FROM stress_history WHERE as_of = $as_of ORDER BY {TREE_ORDER}, pnl, scenario"""
        ),
        extra_note=_scenario_sizes(night),
    )


def _scenario_sizes(night: ReportedRun) -> str:
    """Return a sentence with the size of each scenario that only moves rates by stated amounts."""
    sizes = []
    for name, stated in night.settings.get("stress", {}).items():
        if set(stated) - {"curves"} == {"parallel_bp"}:
            size = f"{number(float(stated['parallel_bp']), '+g')} bp"
        elif set(stated) - {"curves"} == {"tenors_bp"}:
            size = ", ".join(
                f"{at} {number(float(bp), '+g')} bp" for at, bp in stated["tenors_bp"].items()
            )
        else:
            continue
        curves = f" ({', '.join(stated['curves'])})" if stated.get("curves") else ""
        sizes.append(f"{name}: {size}{curves}")
    return f" {say('phrase.scenario_sizes', sizes='; '.join(sizes))}" if sizes else ""


def irrbb(night: ReportedRun) -> Table:
    """Return each desk's change of economic value and of income in the Basel shocks."""
    return Table(
        "irrbb_shocks",
        {
            **DESK,
            "currency": Column("currency"),
            "shock": Column("shock", "word"),
            "delta_eve": Column("delta_eve", "change"),
            "delta_nii": Column("delta_nii", "change"),
        },
        night.frame(
            f"""SELECT *, scenario AS shock
            FROM irrbb_history WHERE as_of = $as_of
            ORDER BY {TREE_ORDER}, currency, list_position({list(BASEL_SCENARIOS)}, scenario)"""
        ),
        extra_note=rules_in_words(night),
    )
