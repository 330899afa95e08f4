"""Record the night's checks of its own figures, and mark desks with large errors as incomplete."""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import SelfCheckRows
from ...schemas.results.table import texts
from ..holdings.preparation import Holdings
from ..numerics.sums import sum_by
from ..parameters.risk_measures import headline
from .coverage import Coverage
from .forecasts import Forecaster
from .model_gaps import MATERIAL_SHARE
from .position_checks import Checked, CheckName, Failures

_MESSAGES: dict[CheckName, Message] = {
    "principal": Message("self_check_principal"),
    "option_sign": Message("self_check_option_sign"),
    "dv01_sign": Message("self_check_dv01_sign"),
    "bounds": Message("self_check_bounds"),
    "revaluation": Message("self_check_revaluation"),
}


def add_self_check(
    results: Results,
    checked: Checked,
    holdings: Holdings,
    forecaster: Forecaster,
    coverage: Coverage,
) -> Coverage:
    """Record each check, warn of its failures, and return the coverage after them.

    A desk is incomplete if its errors add up to a tenth of its ZP or more, or if it has no ZP.
    """
    today, groups = forecaster.priced.market.today, forecaster.priced.groups
    by_check: dict[CheckName, list[Failures]] = {
        name: [failures for failures in checked.failures if failures.check == name]
        for name in _MESSAGES
    }
    counts = np.array([checked.counts[name] for name in by_check])
    failed = np.array([sum(len(part.rows) for part in found) for found in by_check.values()])
    rows = SelfCheckRows(as_of=today, check_name=texts(by_check), positions=counts, failures=failed)
    results.add(rows, where=counts > 0)
    if not checked.failures:
        return coverage
    errors: Floats = np.zeros(len(holdings.labels))
    for name, found in by_check.items():
        holds = np.zeros(len(errors), dtype=bool)
        for failures in found:
            holds[failures.rows] = True
            size = np.nan_to_num(failures.errors, nan=np.inf)
            errors[failures.rows] = np.maximum(errors[failures.rows], size)
        message = Message("self_check_failed", detail=_MESSAGES[name])
        for warning in on_desks(holdings.labels, holds, "self_check", message):
            results.warn(today, warning)
    zp = forecaster.tail(headline(forecaster.parameters, "zp"), groups.to_desks).quantile
    desk, reasons = holdings.column(lambda book: book.desk), dict(coverage.reasons)
    by_desk = sum_by(desk, errors, len(zp))
    for number in np.flatnonzero((by_desk > 0) & (by_desk >= MATERIAL_SHARE * np.nan_to_num(zp))):
        worst = holdings.labels["position_id"][int(np.where(desk == number, errors, 0).argmax())]
        reason = Message("self_check_position_fails", position=worst)
        reasons.setdefault(groups.desks.names[number], reason)
    return replace(coverage, reasons=reasons)
