"""Record which night announces each incident that is new, reopened or escalated."""

from datetime import date

from ..store.warehouse import Warehouse


def announce_on(warehouse: Warehouse, as_of: date) -> None:
    """Let the alerts of this date include each entry that no night has announced yet.

    An incident that nobody needs to look at any more is left out.
    """
    warehouse.execute(
        """INSERT INTO store.announced_entries
        SELECT entry_id, ? FROM incident_log JOIN incidents USING (incident_id)
        ANTI JOIN store.announced_entries USING (entry_id)
        WHERE NOT is_withdrawn AND (action IN ('open', 'reopen') AND status = 'open'
            OR action = 'escalate' AND is_waiting)""",
        as_of,
    )
