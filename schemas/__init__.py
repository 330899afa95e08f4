"""The columns of each input file and result table, and their validation."""

__all__: list[str] = []
