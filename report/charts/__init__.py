"""The page's charts, as Plotly figures that templates/charts.js draws."""

from .desks import desk_charts
from .figure import Chart
from .income import committee_charts
from .market import market_charts

__all__ = ["Chart", "committee_charts", "desk_charts", "market_charts"]
