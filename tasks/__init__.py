"""The stages of the flows. Each is a Prefect task that loads, calls analytics or stores."""

__all__: list[str] = []
