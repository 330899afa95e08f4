"""The SQL files of the store: migrations, views and example queries."""

__all__: list[str] = []
