"""Write values as SQL text, for the few statements that take no parameters."""


def quoted(text: str) -> str:
    """Return a text as an SQL string literal."""
    return "'" + text.replace("'", "''") + "'"
