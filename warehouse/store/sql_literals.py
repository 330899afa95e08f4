"""Values as SQL text, for the few statements that take no parameters."""


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
