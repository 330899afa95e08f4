"""The rules behind the IRRBB figures, and the table EU IRRBB1 of a bank's disclosure."""

from datetime import date

import polars as pl

from ...analytics.banking.irrbb import gain_weight
from ...analytics.parameters.banking import BASEL_SCENARIOS, Irrbb
from ..language import number, say, short_date, word
from ..reported_run import ReportedRun
from ..table import Column, Table


def rules_in_words(night: ReportedRun) -> str:
    """Return the sentences on the IRRBB rules and shock sizes, to append to a table's note.

    The text starts with a space. It is empty for a run that did not record its rules.
    """
    rows = night.frame("FROM irrbb_rule_history WHERE as_of = $as_of ORDER BY currency")
    sizes = [
        f"{row['currency']} "
        f"{'/'.join(number(row[key], 'g') for key in ('parallel_bp', 'short_bp', 'long_bp'))} "
        f"({word('word', row['calibration'])})"
        for row in rows.drop_nulls("parallel_bp").to_dicts()
    ]
    if not sizes:
        return ""
    sentences = say("phrase.rules", rules=word("word", rows["rules"][0]), sizes=", ".join(sizes))
    if curves := rows["discount_curve"].drop_nulls().to_list():
        sentences += f" {say('phrase.risk_free', curves=', '.join(curves))}"
    if rows["is_beyond_cap"].any():
        sentences += f" {say('phrase.beyond_cap')}"
    return f" {sentences}"


def rules(night: ReportedRun) -> Table:
    """Return the IRRBB rules and shock sizes that were applied, by currency."""
    columns = {
        "currency": Column("currency"),
        "rules": Column("rules", "word"),
        "calibration": Column("calibration", "word"),
        **{name: Column(name, "count") for name in ("parallel_bp", "short_bp", "long_bp")},
        "deposits": Column("deposits", "amount"),
        **{
            name: Column(name, "number")
            for name in ("mean_repricing_years", "longest_repricing_years")
        },
    }
    rows = night.frame("FROM irrbb_rule_history WHERE as_of = $as_of ORDER BY currency")
    if rows["discount_curve"].count():
        columns["capped_mean_repricing_years"] = Column("capped_mean_repricing_years", "number")
        columns["discount_curve"] = Column("discount_curve")
    return Table("irrbb_rules", columns, rows)


def irrbb1(night: ReportedRun) -> Table:
    """Return the disclosure table EU IRRBB1, for the current and the last period.

    Gains are weighted as in the outlier test. The last period is left empty if it was computed
    under different rules.
    """
    irrbb = Irrbb.model_construct(**night.settings.get("irrbb", {}))
    end = irrbb.last_period or date(night.as_of.year - 1, 12, 31)
    end = date.fromisoformat(str(end))
    last = max((day for day in night.dates if 0 <= (end - day).days < 7), default=None)
    gains = ", ".join(
        f"""CASE WHEN count(delta_{measure}) FILTER ({period}) = count(*) FILTER ({period}) THEN
            sum(if(delta_{measure} > 0, {weight}, 1) * delta_{measure}) FILTER ({period})
            END AS {measure}_{name}"""
        for measure in ("eve", "nii")
        for name, period, weight in (
            ("current", "as_of = $as_of", gain_weight(irrbb) or 1),
            ("last", "as_of = $last", gain_weight(irrbb) or 1),
            ("unweighted", "as_of = $as_of", 1),
        )
    )
    shocks = night.frame(
        f"""SELECT list_position({list(BASEL_SCENARIOS)}, scenario)::VARCHAR AS row, scenario,
            {gains}
        FROM irrbb_history WHERE desk = 'TOTAL' AND as_of IN ($as_of, $last::DATE)
            AND rules = (SELECT any_value(rules) FROM irrbb_rule_history WHERE as_of = $as_of)
        GROUP BY scenario ORDER BY row""",
        last=last,
    )
    deposits = night.frame(
        """SELECT unnest(['mean_repricing', 'longest_repricing',
                'core_mean_repricing', 'core_longest_repricing']) AS scenario,
            unnest([sum(deposits * mean_repricing_years) / sum(deposits),
                max(longest_repricing_years),
                sum(core_deposits * core_mean_repricing_years) / nullif(sum(core_deposits), 0),
                max(core_longest_repricing_years)]) AS years
        FROM irrbb_rule_history WHERE as_of = $as_of AND deposits > 0"""
    )
    rows = pl.concat([shocks, deposits.drop_nulls()], how="diagonal_relaxed")
    periods = [f"{measure}_{name}" for measure in ("eve", "nii") for name in ("current", "last")]
    weighted = ("eve_unweighted", "nii_unweighted") if gain_weight(irrbb) else ()
    columns = {"row": Column("row"), "scenario": Column("supervisory_shock", "word")}
    columns |= {name: Column(name, "change") for name in (*periods, *weighted)}
    period = (
        say("phrase.last_period", date=short_date(last))
        if last
        else say("phrase.no_last_period", date=short_date(end))
    )
    note = (
        f" {period}" + f" {say('phrase.gains_weighted')}" * bool(weighted) + rules_in_words(night)
    )
    note += f" {say('phrase.deposit_rows')}" * bool(deposits["years"].count())
    return Table("irrbb1", columns | {"years": Column("years", "number")}, rows, extra_note=note)
