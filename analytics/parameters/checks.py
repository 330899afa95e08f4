"""Settings of the checks on input."""

from pydantic import Field

from ...schemas.data_warnings import Check
from .base import Table


class Checks(Table):
    """The thresholds at which checks warn, and the warnings that stop a run."""

    fatal: tuple[Check, ...] = ()
    spike_bp: float = Field(default=30.0, gt=0)
    spike_deviations: float = Field(default=8.0, gt=0)
    size_jump_pct: float = Field(default=50.0, gt=0)
    ledger_tolerance_pct: float = Field(default=0.01, ge=0, le=100)
