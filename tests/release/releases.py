"""The releases that later versions must stay compatible with."""

import importlib
from pathlib import Path
from typing import NamedTuple


class Release(NamedTuple):
    """A release, whose folder holds `bank.py`, `surface.txt` and `workspace.tar.xz`."""

    name: str
    commit: str
    format: int

    @property
    def folder(self):
        return Path(__file__).with_name(self.name)

    @property
    def bank(self):
        """The module with the files and the history of its synthetic bank."""
        return importlib.import_module(f"release.{self.name}.bank")


V0_1 = Release("v0_1", "5244899", format=5)
V0_2 = Release("v0_2", "0f306e0", format=11)
RELEASES = (V0_1, V0_2)
