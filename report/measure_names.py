"""What the report calls each measure, and the line that explains it."""

from ..analytics.parameters.parameters import Forecast
from .language import percent, say, word
from .reported_run import ReportedRun
from .table import Row


def measure_name(measure: str) -> str:
    """A measure as a heading: ZP from FX for `zp_fx`."""
    words = measure.replace("_", " ")
    is_class = measure.startswith("zp_")
    return word(
        "measure",
        measure,
        say("phrase.zp_from", source=words[3:]) if is_class else words.capitalize(),
    )


def forecast_name(horizon_days: int, confidence: float) -> str:
    """Like "21-day 95%"; the confidence is a fraction."""
    return say("phrase.forecast", count=horizon_days, confidence=percent(100 * confidence, "g"))


def limit_name(night: ReportedRun, limit: Row) -> str:
    """The measure, and whatever picks another figure than the headline."""
    headline = night.zp if limit["measure"].startswith("zp") else night.var
    dimensions = [limit[name] for name in ("currency", "curve", "bucket", "tenor", "scenario")]
    if limit["model"] not in (None, headline.models[0]):
        dimensions.append(limit["model"])
    if limit["horizon_days"] is not None:
        name = forecast_name(limit["horizon_days"], limit["confidence"])
        if name != forecast_name(headline.horizon_days, headline.confidence):
            dimensions.append(name)
    return ", ".join([measure_name(limit["measure"]), *filter(None, dimensions)])


def glossary(night: ReportedRun) -> dict[str, str]:
    quantiles = {"zp": _quantile(night.zp), "var": _quantile(night.var)}
    return {
        measure_name(of): say(f"glossary.{of}", **quantiles)
        for of in ("zp", "var", "es", "dv01", "pv")
    }


def _quantile(forecast: Forecast) -> str:
    return say(
        "glossary.quantile",
        days=say("count.business_days", count=int(forecast.horizon_days)),
        confidence=percent(100 * forecast.confidence, "g"),
        model=forecast.models[0],
    )
