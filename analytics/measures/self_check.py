"""Record the night's checks of its own figures, and mark desks with large errors as incomplete."""

from dataclasses import replace

import numpy as np

from ...schemas.messages.message import Message
from ...schemas.position_warnings import on_desks
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import SelfCheckRows
from ..holdings.preparation import Holdings
from ..numerics.sums import sum_by
from ..parameters.risk_measures import headline
from .coverage import Coverage
from .forecasts import Forecaster
from .model_gaps import MATERIAL_SHARE
from .position_checks import Checked, CheckName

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
    errors = np.zeros(len(holdings.labels))
    for name, detail in _MESSAGES.items():
        fails = np.zeros(len(errors), dtype=bool)
        for check, rows, sizes in checked.failures:
            if check == name:
                fails[rows] = True
                errors[rows] = np.maximum(errors[rows], np.nan_to_num(sizes, nan=np.inf))
        count, failed = checked.counts[name], int(np.count_nonzero(fails))
        counted = SelfCheckRows(as_of=today, check_name=name, positions=count, failures=failed)
        results.add(counted, where=count > 0)
        message = Message("self_check_failed", detail=detail)
        for warning in on_desks(holdings.labels, fails, "self_check", message):
            results.warn(today, warning)
    if not checked.failures:
        return coverage
    zp = forecaster.tail(headline(forecaster.parameters, "zp"), groups.to_desks).quantile
    desk, reasons = holdings.column(lambda book: book.desk), dict(coverage.reasons)
    by_desk = sum_by(desk, errors, len(zp))
    for number in np.flatnonzero((by_desk > 0) & (by_desk >= MATERIAL_SHARE * np.nan_to_num(zp))):
        worst = holdings.labels["position_id"][int(np.where(desk == number, errors, 0).argmax())]
        reason = Message("self_check_position_fails", position=worst)
        reasons.setdefault(groups.desks.names[number], reason)
    return replace(coverage, reasons=reasons)
