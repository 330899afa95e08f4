-- How has each desk's ZP changed since the day before, and was it trades, market or model?
SELECT as_of, desk, value AS zp, change, position_change, market_change, model_change
FROM desk_changes
WHERE measure = 'zp' AND as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY abs(change) DESC
