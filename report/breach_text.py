"""Explain a breach in a few sentences: since when it has lasted, why, and who has approved it."""

from datetime import date

from .amounts import digits_to_differ
from .breach_commands import explain_command, latest_change_command, why_command
from .language import amount, change, long_date, percent, say, word
from .table import Row, Tables

NOTIONAL_MEASURES = ("notional", "net_notional")
"""A trade's effect on these is not stored, and that on DV01 says nothing about them."""
_NAMED_TRADES = 3


def figure_against_limit(limit: Row) -> dict[str, str]:
    """Return the figure of a breached limit and the bound that it has crossed, as texts."""
    is_below = limit["lower_limit"] is not None and limit["value"] < limit["lower_limit"]
    bound = limit["lower_limit" if is_below else "limit_value"]
    sign = "±" if limit["value"] < 0 < bound and not is_below else ""
    more = digits_to_differ(limit["value"], bound)
    return {"value": amount(limit["value"], more), "limit": sign + amount(bound, more)}


def breach_sentences(limit: Row, tables: Tables, first_date: date) -> dict[str, str]:
    """Return the answer to each question about a limit in breach, by the question's label.

    `first_date` is the first computed date.
    """
    number = limit["incident_id"]
    incidents = tables["incidents"].rows_where("incident_id", number).to_dicts()
    if not incidents:
        return {}
    [incident] = incidents
    days = tables["breach_history"].rows_where("incident_id", number).to_dicts()
    today = say("breach.today", **figure_against_limit(limit))
    if limit["utilisation_pct"] is not None:
        today += " " + say("breach.utilisation", share=percent(limit["utilisation_pct"]))
    since = say("breach.since", date=long_date(limit["breach_since"]), count=incident["days"])
    answers = {
        "since": f"{since} {today} {limit_change(incident)}".strip(),
        "cause": _cause(limit, incident, days, first_date),
        "trades": _trades(limit, tables) if limit["breach_since"] > first_date else "",
        "latest_change": _latest_change(limit, days),
        "approval": _approval(limit, incident),
    }
    return {say(f"column.{question}"): answer for question, answer in answers.items() if answer}


def limit_change(incident: Row) -> str:
    """Return the sentence on a limit that was changed during its breach, or an empty text."""
    before, after = incident["earlier_limit"], incident["last_limit"]
    if before is None:
        return ""
    more = digits_to_differ(before, after)
    return say("breach.limit_changed", before=amount(before, more), after=amount(after, more))


def found_cause(incident: Row, first_date: date) -> str:
    """Return the sentence on the cause that the night has found, or on why it has found none."""
    otherwise = "first_date" if incident["first_date"] <= first_date else "unknown"
    return say(f"breach.cause_{incident['found_cause'] or otherwise}")


def _cause(limit: Row, incident: Row, days: list[Row], first_date: date) -> str:
    """Return what took the figure beyond its limit, and how it moved on the first date."""
    sentences = [found_cause(incident, first_date), *_move_on(limit["breach_since"], days)]
    if not incident["found_cause"]:
        command = why_command(limit, first_date)
        key = "explained_by" if command == explain_command(limit) else "listed_by"
        sentences.append(say(f"breach.{key}", command=command))
    if incident["given_cause"]:
        sentences.append(say("breach.given_cause", cause=incident["given_cause"]))
    return " ".join(sentences)


def _latest_change(limit: Row, days: list[Row]) -> str:
    """Return how the figure has moved on this date, unless it is the first of the breach."""
    if not (command := latest_change_command(limit)):
        return ""
    return " ".join([*_move_on(limit["as_of"], days), say("breach.explained_by", command=command)])


def _move_on(as_of: date, days: list[Row]) -> list[str]:
    """Return a sentence on how the figure moved on a date, or none if that is not known."""
    return [
        say(
            "breach.moved",
            date=long_date(as_of),
            before=amount(day["value"] - day["change"]),
            after=amount(day["value"]),
            split=attribution(day),
        )
        for day in days
        if day["as_of"] == as_of and day["change"] is not None
    ][:1]


def attribution(row: Row) -> str:
    """Return the phrase that attributes a change to positions, the market and the model."""
    if row["position_change"] is None:
        return ""
    parts = {"positions": change(row["position_change"]), "market": change(row["market_change"])}
    if round(row["model_change"] or 0, 2):
        return say("headline.split_with_model", **parts, model=change(row["model_change"]))
    return say("headline.split", **parts)


def _trades(limit: Row, tables: Tables) -> str:
    """Return the largest trades of the breach's first date."""
    trades = tables["breach_trades"].rows_where("incident_id", limit["incident_id"])
    first, day = trades.filter(as_of=limit["breach_since"]), long_date(limit["breach_since"])
    if not len(first):
        return say("breach.no_trades", date=day)
    count, names = first["trades"][0], trade_names(first.to_dicts())
    if limit["measure"] in NOTIONAL_MEASURES:
        named = say("breach.some_trades", date=day, count=count, names=names)
        return f"{named} {notional_hint(limit)}"
    return say("breach.trades", date=day, count=count, names=names)


def notional_hint(limit: Row) -> str:
    """Return the sentence on the command that gives each trade's effect on a notional."""
    return say("breach.notional_by", command=explain_command(limit))


def trade_names(trades: list[Row]) -> str:
    """Return the first few trades on one line, each with its kind of change and its effect."""
    return ", ".join(
        f"{trade['position_id']} ({word('word', trade['change'])}"
        + (
            f", {trade['figure']} {change(trade['effect'])})"
            if trade["effect"] is not None
            else ")"
        )
        for trade in trades[:_NAMED_TRADES]
    )


def _approval(limit: Row, incident: Row) -> str:
    """Return who has approved the breach, or that no approval covers this date."""
    if not incident["approved_by"]:
        return say("breach.not_approved")
    terms = {"name": incident["approved_by"], "terms": approval_terms(incident)}
    return say("breach.approved" if limit["is_approved"] else "breach.no_longer_approved", **terms)


def approval_terms(approval: Row) -> str:
    """Return the last date and the largest figure that an approval covers."""
    terms = say("breach.until", date=long_date(approval["until"]))
    if approval["up_to"] is not None:
        terms += say("breach.up_to", amount=amount(approval["up_to"]))
    return terms
