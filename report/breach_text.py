"""Explain a breach in a few sentences: since when it has lasted, why, and who has approved it."""

from .language import amount, change, long_date, percent, say, word
from .table import Row, Tables

_NAMED_TRADES = 3


def figure_against_limit(limit: Row) -> dict[str, str]:
    """Return the figure of a breached limit and the bound that it has crossed, as texts."""
    is_below = limit["lower_limit"] is not None and limit["value"] < limit["lower_limit"]
    bound = limit["lower_limit" if is_below else "limit_value"]
    sign = "±" if limit["value"] < 0 < bound and not is_below else ""
    return {"value": amount(limit["value"]), "limit": sign + amount(bound)}


def breach_sentences(limit: Row, tables: Tables) -> dict[str, str]:
    """Return the answer to each question about a limit in breach, by the question's label."""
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
    return {
        say("column.since"): f"{since} {today}",
        say("column.cause"): _cause(limit, incident, days),
        say("column.trades"): _trades(limit, tables),
        say("column.approval"): _approval(limit, incident),
    }


def _cause(limit: Row, incident: Row, days: list[Row]) -> str:
    """Return what took the figure beyond its limit, and how it moved on the first date."""
    sentences = [say(f"breach.cause_{incident['found_cause'] or 'unknown'}")]
    first = next((day for day in days if day["as_of"] == limit["breach_since"]), None)
    if first and first["change"] is not None:
        moved = {
            "date": long_date(first["as_of"]),
            "before": amount(first["value"] - first["change"]),
            "after": amount(first["value"]),
        }
        sentences.append(say("breach.moved", **moved, split=attribution(first)))
    if incident["given_cause"]:
        sentences.append(say("breach.given_cause", cause=incident["given_cause"]))
    return " ".join(sentences)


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
    return say(
        "breach.trades", date=day, count=first["trades"][0], names=trade_names(first.to_dicts())
    )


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
