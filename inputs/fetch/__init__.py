"""Published curves and exchange rates, downloaded into the inbox."""

from .job import fetch

__all__ = ["fetch"]
