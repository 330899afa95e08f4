-- Which positions add most to the ZP of the whole bank?
SELECT desk, position_id, type, total_zp_contribution, notional, maturity_date, attributes
FROM position_risk
WHERE as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY total_zp_contribution DESC
LIMIT 20
