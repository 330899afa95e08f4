"""The classes of risk factor. To add one, subclass `FactorBlock` and list it in the registry."""
