"""The stage `register incidents`: keep the register of breaches, exceptions and warnings."""

from ..warehouse.incidents.announcements import announce_on
from ..warehouse.incidents.exception_causes import exception_causes
from ..warehouse.incidents.log import append
from ..warehouse.incidents.register import record_causes, register_occurrences
from ..warehouse.incidents.reviews import record_reviews
from ..warehouse.incidents.transitions import due_entries, escalations
from ..warehouse.results.outbox import queued_dates
from ..warehouse.results.runs import last_computed
from .history.breach_causes import breach_causes
from .run.batch import Batch
from .runtime.stage import stage


@stage("register incidents", retried=True)
def register_incidents(batch: Batch, is_night: bool = False) -> None:
    """Open, extend, reopen and close incidents, and work out the causes of the new ones.

    Only a night escalates and announces them, as only a night sends alerts.
    """
    warehouse = batch.warehouse
    if last_computed(warehouse) is None:
        return
    with warehouse.transaction():
        register_occurrences(warehouse)
        append(warehouse, due_entries(warehouse))
    record_causes(warehouse, {**breach_causes(batch), **exception_causes(warehouse)})
    record_reviews(warehouse)
    if is_night and (dates := queued_dates(warehouse, "announce")):
        with warehouse.transaction():
            append(warehouse, escalations(warehouse, batch.settings.incidents.escalate_after_days))
            announce_on(warehouse, dates[-1])
