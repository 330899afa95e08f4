"""Define the arrays that describe a pool of like contracts to the compiled loops."""

import numpy as np

NEVER_DAYS = 1e6
"""The day of an event that does not happen."""
NO_BOUND = 10.0
"""A cap of 1,000%, which unlike infinity can be averaged."""
CONTINUOUS_DAYS = 6.0
"""A rate that is reset more often than this follows its index all the time."""

NOT_RENEWED, RENEWED, ALWAYS_RENEWED = range(3)
"""What happens to repayments. `RENEWED` follows the balance sheet's run-off or plan."""

INTEREST, REPAID, WEIGHT, WEIGHTED_DAY, PREPAYABLE = range(5)
AMORTISED, CALLABLE, CALL_MOVE, CALL_PREMIUM = range(5, 9)
AT_NEW_RATE, AT_RESET_RATE = range(9, 11)
PLAIN_AMOUNTS, CONTRACT_AMOUNTS, POOL_AMOUNTS = 5, 9, 11
"""The contractual amounts of a step, which add up over contracts.

- `INTEREST` accrues at rates that are known today, and `REPAID` is the principal that falls due.
- `WEIGHTED_DAY` over `WEIGHT` is the mean day of the step's payments.
- `PREPAYABLE` is the balance after a payment times the years since the payment before.
- `AMORTISED` is the change in the premium over the principal.
- `CALLABLE` is the balance that may be called or put. `CALL_MOVE` is that times the move of rates
  at which exercise breaks even, and `CALL_PREMIUM` that times the price over par.
- `AT_NEW_RATE` and `AT_RESET_RATE` are `REPAID` times each contract's own `base_new_rate` and
  `base_reset_rate`. They tell how the contracts that leave differ from the pool's mean.
"""

NEW_RATE, INDEX_RATE, REFERENCE_RATE, CALL_RATE, OVERNIGHT_RATE = range(5)
"""The rates whose moves a pool needs."""

EARNED, BALANCE, OVERNIGHT_EARNED, OVERNIGHT_BALANCE, BALANCE_DAYS = range(5)
RESULTS = 5
"""The results of a period: the pool's interest and closing balance, those of the overnight money
that funds or invests the change in its balance, and the sum of its balances over the days."""

SHARED_TERMS = (
    # Where its results go.
    *("group", "currency", "product", "side", "is_derivative", "is_variable"),
    # How it is renewed and repaid.
    *("renewal", "frequency", "day_count", "amortisation", "floats"),
    *("curve", "accrual", "index_curve", "index_accrual", "reference_curve"),
    *("lag_days", "pass_through_up", "pass_through_down"),
    *("first_cap", "periodic_cap", "new_first_cap"),
    *("prepayment", "seasoning_months", "withdrawal", "exercised", "call_side", "growth"),
    *("keeps_margins", "capitalises"),
    # For the backtest: the number of its index or -1, and whether the bank sets its rate.
    *("index", "is_managed"),
)
"""The terms that all contracts of a pool have in common."""
MEAN_TERMS = (
    *("rate", "market_rate", "index_rate", "residual"),
    # The existing balance floats from `first_reset_day`, and is then reset every `reset_days`.
    *("first_reset_day", "reset_days", "index_days", "reset_rate", "reset_drift", "floor", "cap"),
    # New business has its first rate for `fixed_days`, and then resets to its later rate.
    *("term_days", "fixed_days", "new_days", "new_rate", "new_drift", "new_floor", "new_cap"),
    *("later_rate", "later_drift"),
    # The first rate of new business and the rate after a reset, if the market does not move.
    *("base_new_rate", "base_reset_rate"),
    *("age_months", "reference_days", "refinancing_rate", "customer_rate", "servicing_fee"),
    *("call_days", "call_spread", "notice_days"),
)
"""The terms of which a pool has the mean, weighted by balance.

A rate is set to `rate + pass-through x (drift + move)`, between its floor and its cap. The drift is
how far the market has moved since that rate was fixed. The move is the path's, at the tenor
`index_days` for a reset and `new_days` for new business.
"""
TERMS = np.dtype([(name, float) for name in (*SHARED_TERMS, *MEAN_TERMS)])
