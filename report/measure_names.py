"""The report's labels for measures, forecasts and limits, and its glossary."""

from ..analytics.limits.measures import VAR_MEASURES
from ..analytics.market.factors.layout import risk_classes
from ..analytics.parameters.banking import BASEL_SCENARIOS
from ..analytics.parameters.parameters import Forecast
from .language import percent, say, word
from .reported_run import ReportedRun
from .table import Row


def measure_name(measure: str) -> str:
    """Return the label of a measure, such as "ZP from FX" for `zp_fx`."""
    sources = {f"zp_{name}": name.replace("_", " ") for name in risk_classes()}
    if measure in sources:
        return word("measure", measure, say("phrase.zp_from", source=sources[measure]))
    return word("measure", measure, measure.replace("_", " ").capitalize())


def source_name(source: str) -> str:
    """Return the label of a source of P&L, such as "Rest of the curve"."""
    return word("source", source, source.replace("_", " ").title())


def forecast_name(horizon_days: int, confidence: float) -> str:
    """Return a label such as "21-day 95%". The confidence is a fraction."""
    return say("phrase.forecast", count=horizon_days, confidence=percent(100 * confidence, "g"))


def limit_name(night: ReportedRun, limit: Row) -> str:
    """Return the label of a limit: its measure, followed by its dimensions, such as a currency.

    The model, horizon and confidence are named only if they differ from the headline forecast's.
    """
    headline = night.var if limit["measure"] in VAR_MEASURES else night.zp
    picks = "slice", "currency", "curve", "bucket", "tenor"
    dimensions = [limit[name] for name in picks]
    if (scenario := limit["scenario"]) in BASEL_SCENARIOS:
        scenario = word("word", scenario)
    dimensions.append(scenario)
    if limit["period"]:
        dimensions.append(say(f"limit.{limit['period']}"))
    if limit["percent_of"]:
        dimensions.append(say(f"limit.percent_of_{limit['percent_of']}"))
    if limit["model"] not in (None, headline.models[0]):
        dimensions.append(word("model", limit["model"], limit["model"]))
    if limit["horizon_days"] is not None:
        name = forecast_name(limit["horizon_days"], limit["confidence"])
        if name != forecast_name(headline.horizon_days, headline.confidence):
            dimensions.append(name)
    return ", ".join([measure_name(limit["measure"]), *filter(None, dimensions)])


def glossary(night: ReportedRun) -> dict[str, str]:
    """Return an explanation of each headline measure, by its label."""
    quantiles = {"zp": _quantile(night.zp), "var": _quantile(night.var)}
    return {
        measure_name(measure): say(f"glossary.{measure}", **quantiles)
        for measure in ("zp", "var", "es", "dv01", "pv")
    }


def _quantile(forecast: Forecast) -> str:
    """Return the phrase that describes a forecast's horizon, confidence and model."""
    return say(
        "glossary.quantile",
        days=say("count.business_days", count=int(forecast.horizon_days)),
        confidence=percent(100 * forecast.confidence, "g"),
        model=_described(forecast.models[0]),
    )


def _described(model: str) -> str:
    """Return a model's name with what it does, or only the name of one from an extension."""
    name, method = word("model", model, model), word("method", model, model)
    return say(f"glossary.{'described_' * (method != model)}model", name=name, method=method)
