-- One row per run, earlier date and desk: the figures before trades, from their last computation.
SELECT *
FROM store.before_trades
QUALIFY computed_at = max(computed_at) OVER (PARTITION BY run_id, previous_as_of)
