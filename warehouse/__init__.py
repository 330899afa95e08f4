"""Keep inputs and results in DuckDB, and publish them as the history that users query."""

__all__: list[str] = []
