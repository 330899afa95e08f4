"""The three headlines of the report: is the run complete, what is in breach, and what moved."""

from typing import Literal, NamedTuple

import polars as pl

from .addresses import incident_id
from .breach_text import attribution, figure_against_limit
from .contents.backtest_results import REJECTING, desks_with
from .language import amount, change, long_date, percent, say, translated
from .reported_run import ReportedRun
from .self_check import self_check_line
from .table import Row, Tables

_NAMED_LIMITS = 3
_NAMED_DESKS = 5


class Linked(str):
    """A line of a headline that the page links to the place that explains it."""

    target: str

    @staticmethod
    def to(target: str, text: str) -> "Linked":
        """Return the text with a link to the element whose id is `target`."""
        line = Linked(text)
        line.target = target
        return line


class Headline(NamedTuple):
    """The short answer to one question, with the lines that support it."""

    topic: str
    tone: Literal["good", "doubt", "bad", "plain"]
    """Decides the headline's colour on the page."""
    answer: str
    details: list[str]


def headlines(night: ReportedRun, tables: Tables) -> list[Headline]:
    """Return the headlines on completeness, on limits and on the change in ZP."""
    return [_completeness(night, tables), _limits(night, tables), _moves(tables)]


def _say(key: str, **values: object) -> str:
    return say(f"headline.{key}", **values)


def _completeness(night: ReportedRun, tables: Tables) -> Headline:
    """Return the headline that says whether the figures are complete and up to date."""
    desks, rejected, warnings = (tables[name].rows for name in ("desks", "rejected", "warnings"))
    faults, details = [], []
    if night.superseded_at:
        faults.append("superseded")
        details.append(_say("superseded_on", date=long_date(night.superseded_at)))
    if night.run["is_outdated"]:
        faults.append("outdated")
        command = "recompute --restate" if night.run["is_signed_off"] else "recompute"
        details.append(
            _say("outdated_by", reason=translated(night.run["outdated_reason"]), command=command)
        )
    if warnings["stopped_run"].any():
        faults.append("stopped")
        details.append(_say("stopped_by_check"))
    leaves = desks.filter("is_leaf")
    if not desks["is_complete"].all():
        faults.append("incomplete")
        incomplete_count = len(leaves.filter(~pl.col("is_complete")))
        phrase = "desks_incomplete" if incomplete_count else "total_incomplete"
        if desks.filter(~pl.col("is_benchmark"))["is_complete"].all():
            phrase = "benchmark_incomplete"
        details.append(_say(phrase, some=incomplete_count, count=len(leaves)))
    else:
        details.append(_say("desks_complete", count=len(leaves)))
    if tables["carried"]:
        details.append(_carried_line(tables))
    elif desks["positions_as_of"].count():
        details.append(_say("none_carried", date=long_date(night.as_of)))
    files = int(rejected["is_whole_file"].sum())
    counts = {
        "rejected_files": files,
        "rejected_rows": len(rejected) - files,
        "warnings": len(warnings.filter(~pl.col("is_accepted"))),
    }
    count_phrases = [say(f"count.{noun}", count=count) for noun, count in counts.items() if count]
    gaps = len(tables["material_gaps"].rows["desk"].unique())
    without_warnings = "only_gaps" if gaps else "nothing_rejected"
    no_fault = _say("only_accepted" if len(warnings) else without_warnings, count=len(warnings))
    details.append(f"{', '.join(count_phrases)}." if count_phrases else no_fault)
    if gaps:
        details.append(_say("material_gaps", count=gaps))
    if checked := self_check_line(night.self_checks):
        details.append(checked)
    details += [_sign_off_line(night, row) for row in night.sign_offs]
    if faults:
        return Headline(_say("night"), "bad", _say(faults[0]), details)
    if count_phrases or gaps:
        return Headline(_say("night"), "doubt", _say("with_warnings"), details)
    return Headline(_say("night"), "good", _say("complete"), details)


def _carried_line(tables: Tables) -> str:
    """Return the line that names the desks whose positions are those of an earlier date."""
    rows, leaves = tables["carried"].rows, tables["desks"].rows.filter("is_leaf")
    dates = rows["positions_as_of"].unique()
    if len(dates) == 1 and set(leaves["desk"]) <= set(rows["desk"]):
        return _say("all_carried", date=long_date(dates[0]))
    named = [f"{desk} ({long_date(day)})" for desk, day in rows.head(_NAMED_DESKS).rows()]
    line = _say("carried", desks=", ".join(named))
    if len(rows) > _NAMED_DESKS:
        return Linked.to("carried", f"{line} {_say('more', count=len(rows) - _NAMED_DESKS)}")
    return line


def _sign_off_line(night: ReportedRun, row: Row) -> str:
    """Return the line on a sign-off of this run, or of an earlier or later run of its date."""
    signed = {
        "name": row["signed_by"],
        "date": long_date(row["signed_at"]),
        "run": str(row["run_id"]),
    }
    if row["run_id"] != night.run["run_id"]:
        return _say("restates" if row["run_id"] < night.run["run_id"] else "restated", **signed)
    return _say("signed", **signed) + (f": {row['comment']}" if row["comment"] else ".")


def _limits(night: ReportedRun, tables: Tables) -> Headline:
    """Return the headline on limits, which also names failed tests and exceptions of VaR."""
    limits, topic = tables["limits"].rows, _say("limits")
    breaches, near, unknown = (limits.filter(status=s) for s in ("breach", "warning", "incomplete"))
    named = breaches if len(breaches) else limits.drop_nulls("utilisation_pct").head(1)
    details = [_limit_line(limit) for limit in named.head(_NAMED_LIMITS).to_dicts()]
    counts = {"more": len(breaches) - _NAMED_LIMITS, "near": len(near), "unconfirmed": len(unknown)}
    details += [_say(key, count=count) for key, count in counts.items() if count > 0]
    failures, exceptions = _failed_tests(tables), _exception_lines(night, tables)
    details += failures + exceptions + _backtest_lines(tables)
    is_doubtful = bool(len(near) or failures or exceptions)
    if len(breaches):
        return Headline(
            topic, "bad", _say("in_breach", some=len(breaches), count=len(limits)), details
        )
    if not len(limits):
        return Headline(topic, "doubt" if is_doubtful else "plain", _say("no_limit"), details)
    if len(unknown):
        return Headline(topic, "doubt", _say("not_all_confirmed"), details)
    answer = _say("test_failed" if failures else "no_breach")
    return Headline(topic, "doubt" if is_doubtful else "good", answer, details)


def _limit_line(limit: Row) -> str:
    """Return the line on a breached limit, or else on the limit with the highest utilisation."""
    name = f"{limit['desk']}, {limit['name']}"
    if limit["status"] != "breach":
        return _say("highest_use", name=name, share=percent(limit["utilisation_pct"]))
    line = _say("breach", name=name, day=limit["days_in_breach"], **figure_against_limit(limit))
    if limit["is_approved"]:
        line += f" {_say('approved')}"
    return Linked.to(incident_id(limit["incident_id"]), line) if limit["incident_id"] else line


def _exception_lines(night: ReportedRun, tables: Tables) -> list[str]:
    """Return a line that names the desks whose loss by this date has exceeded their VaR."""
    rows = tables["exceptions"].rows.filter(end_date=night.as_of, measure="var")
    return _naming("exceptions", rows["desk"].unique(maintain_order=True), "new-exceptions")


def _backtest_lines(tables: Tables) -> list[str]:
    """Return a line that names the desks whose backtest rejects the headline ZP or VaR."""
    return _naming("rejected_model", desks_with(tables["backtest_results"], REJECTING), "backtests")


def _naming(key: str, desks: pl.Series, target: str) -> list[str]:
    """Return a linked line that names the first few desks, or no line if there is no desk."""
    if not len(desks):
        return []
    line = _say(key, desks=", ".join(desks.head(_NAMED_DESKS)))
    if len(desks) > _NAMED_DESKS:
        line += f" {_say('more', count=len(desks) - _NAMED_DESKS)}"
    return [Linked.to(target, line)]


def _failed_tests(tables: Tables) -> list[str]:
    """Return a line for each failed outlier test, and for an exceeded risk-bearing capacity."""
    outliers = [
        _say(
            "outlier",
            test=test["name"],
            share=percent(test["loss_pct"]),
            threshold=percent(test["threshold_pct"], "g"),
        )
        + tables["outliers"].extra_note
        for test in tables["outliers"].rows.filter(status="outlier").to_dicts()
    ]
    return outliers + [
        _say("capacity", amount=amount(shortfall))
        for shortfall in tables["capacity"].rows.filter(status="exceeded")["shortfall"]
    ]


def _moves(tables: Tables) -> Headline:
    """Return the headline on total ZP, its change, and the desk whose ZP changed most."""
    zp, topic = tables["changes"].rows.filter(measure="zp"), _say("moves")
    totals = zp.filter(desk="TOTAL").drop_nulls("value").to_dicts()
    if not totals:
        return Headline(topic, "doubt", _say("no_zp"), [_say("see_warnings")])
    total = totals[0]
    answer = _say("total_zp", amount=amount(total["value"]))
    if total["change"] is None:
        return Headline(topic, "plain", answer, [_say("nothing_earlier")])
    details = [_say("since", date=long_date(total["previous_as_of"]), split=attribution(total))]
    own = zp.join(tables["desks"].rows.filter("is_benchmark"), "desk", "anti")
    movers = own.filter("is_leaf").drop_nulls("change").sort(-pl.col("change").abs(), "desk")
    if len(movers) > 1:
        mover = movers.row(0, named=True)
        details.append(
            _say(
                "moved_most",
                desk=mover["desk"],
                change=change(mover["change"]),
                split=attribution(mover),
            )
        )
    size, direction = amount(abs(total["change"])), "up" if total["change"] > 0 else "down"
    moved = _say("unchanged" if size == "0" else direction, amount=size)
    return Headline(topic, "plain", f"{answer}, {moved}", details)
