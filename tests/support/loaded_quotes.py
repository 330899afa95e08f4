"""Look at what was read from a file of quotes."""

from datetime import date

DAY = date(2025, 3, 12)


def quotes(loaded, day=DAY):
    """The quotes of one date, by tenor."""
    return dict(loaded.rows.drop_nulls("value").filter(date=day)["tenor", "value"].rows())


def said(loaded):
    """All warnings about the file, as one text."""
    return " ".join(warning.message for warning in loaded.notes.warnings)
