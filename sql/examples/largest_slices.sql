-- Which issuers, ratings or other slices add most to their desk's ZP?
SELECT desk, attribute, value, zp_contribution, zp, notional, positions, is_complete
FROM slice_risk
WHERE as_of = (SELECT max(as_of) FROM desk_risk)
QUALIFY row_number() OVER (PARTITION BY desk, attribute ORDER BY zp_contribution DESC) <= 10
ORDER BY desk, attribute, zp_contribution DESC
