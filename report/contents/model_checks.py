"""The tables that show how reliable ZP and VaR are: model gaps, and the supervisory tests."""

from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table
from .attention import gaps_table


def model_gaps(night: ReportedRun) -> Table:
    """Return all model gaps, material or not."""
    rows = night.frame(
        f"FROM model_gaps WHERE as_of = $as_of ORDER BY {TREE_ORDER}, possible_loss DESC, kind"
    )
    return gaps_table("model_gaps", rows)


def supervisory(night: ReportedRun) -> Table:
    """Return each desk's supervisory count, desk-level test and P&L attribution.

    These are rules for banks, so the table of an insurer or a fund is empty.
    """
    return Table(
        "supervisory_tests",
        {
            **DESK,
            "supervisor_zone": Column("count", "status"),
            "supervisor_days": Column("days", "count"),
            "supervisor_exceptions": Column("exceptions_99", "count"),
            "supervisor_addend": Column("addend", "number"),
            "frtb_addend": Column("frtb_addend", "number"),
            "supervisor_exceptions_975": Column("exceptions_975", "count"),
            "desk_test": Column("desk_test", "status"),
            "attribution_zone": Column("attribution", "status"),
            "spearman_correlation": Column("spearman", "p"),
            "ks_distance": Column("ks_distance", "p"),
        },
        night.frame(
            f"""SELECT * REPLACE (
                -- A count can only grow, so amber and red hold on fewer days, and green does not.
                if(supervisor_zone = 'green' AND supervisor_days < 250, 'too_few_days',
                    supervisor_zone) AS supervisor_zone,
                CASE WHEN desk_test IS DISTINCT FROM 'incomplete' THEN desk_test
                    WHEN supervisor_exceptions_975 IS NULL THEN 'no_var_975'
                    ELSE 'too_few_days' END AS desk_test)
            FROM backtest_history
            WHERE $is_bank AND as_of = $as_of AND measure = 'var'
                AND model = $var_model AND horizon_days = 1
                AND kind = 'hypothetical' AND (supervisor_zone NOTNULL OR ks_distance NOTNULL)
            QUALIFY row_number() OVER (
                PARTITION BY desk ORDER BY supervisor_zone ISNULL, is_rolling DESC, from_date) = 1
            ORDER BY {TREE_ORDER}""",
            is_bank=night.is_bank,
        ),
    )
