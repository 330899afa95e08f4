"""The Prefect flows. Each is also a plain function: `nightly("my-workspace")`."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .history import backfill, backtest, recompute
    from .night import nightly
    from .outcome import Outcome

__all__ = ["Outcome", "backfill", "backtest", "nightly", "recompute"]

# Prefect reports its usage by default, and a bank's batch must not call out.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
# Its temporary server can take longer to start than Prefect is prepared to wait.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# By default that server buffers events for five seconds, and each run would have to wait for them.
os.environ.setdefault("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "0.2")


def __getattr__(name: str) -> Any:
    # Import lazily, so that the temporary server can start while Prefect is being imported.
    if name not in __all__:
        raise AttributeError(name)
    module = {"nightly": ".night", "Outcome": ".outcome"}.get(name, ".history")
    return getattr(import_module(module, __name__), name)
