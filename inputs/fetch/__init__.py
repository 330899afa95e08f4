"""Download published curves and exchange rates into the inbox."""

from .job import fetch

__all__ = ["fetch"]
