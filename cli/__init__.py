"""The command line, which parses arguments, calls the other layers and prints their results."""

__all__: list[str] = []
