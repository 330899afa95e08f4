"""The page's charts, as Plotly figures that templates/charts.js draws."""

from .dates import index_charts
from .desks import desk_charts
from .figure import Chart
from .income import banking_gap_charts, income_chart
from .market import market_charts

__all__ = [
    "Chart",
    "banking_gap_charts",
    "desk_charts",
    "income_chart",
    "index_charts",
    "market_charts",
]
