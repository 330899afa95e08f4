-- Which trades since the date before have moved their desk's ZP most?
SELECT desk, position_id, change, zp_change, dv01_change, changed_terms, previous_desk
FROM position_changes
WHERE as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY abs(zp_change) DESC NULLS FIRST
LIMIT 20
