"""Read a workspace's settings, and turn its input files into validated data frames."""

__all__: list[str] = []
