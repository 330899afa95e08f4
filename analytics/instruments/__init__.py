"""The types of position. To add one, define an `Instrument` and list it in `registry.py`."""
