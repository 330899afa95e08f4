"""Let a scheduled night wait for a late curve before it reads the inbox again."""

import logging
import time

from prefect import get_run_logger
from prefect.runtime import deployment

from ...analytics.market.history import MarketHistory
from ..run.batch import Batch
from ..runtime.stage import stage
from .timetable import CurveTimetable, last_closed_day

_DEPLOYMENT_RETRIES = 3

_log = logging.getLogger(__name__)


def wait_for_late_curves(batch: Batch, history: MarketHistory, retries_done: int) -> bool:
    """Wait before the next retry if a curve is overdue and a retry is left. Return whether it did.

    Unless `schedule.retries` says otherwise, only a Prefect deployment retries: a cron job is
    expected to end at once.
    """
    schedule = batch.settings.schedule
    default = _DEPLOYMENT_RETRIES if deployment.id else 0
    retries = default if schedule.retries is None else schedule.retries
    if retries_done >= retries or not (late := _late_curves(batch, history)):
        return False
    _wait(
        f"Waiting {schedule.retry_minutes:g} minutes for the quotes of {', '.join(late)} "
        f"(retry {retries_done + 1} of {retries}).",
        schedule.retry_minutes,
    )
    return True


@stage("wait for late curves")
def _wait(message: str, minutes: float) -> None:
    """Pause, so that the missing quotes can arrive in the inbox."""
    _log.warning("%s", message)
    get_run_logger().warning("%s", message)
    time.sleep(60 * minutes)


def _late_curves(batch: Batch, history: MarketHistory) -> list[str]:
    closed = last_closed_day(batch)
    curves = (CurveTimetable(batch, history, number) for number in range(len(history.curves)))
    return [curve.name for curve in curves if curve.overdue(closed) is not None]
