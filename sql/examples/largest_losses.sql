-- Which positions lost most on the last day?
SELECT end_date, desk, position_id, pnl
FROM position_pnl
WHERE kind = 'realised' AND end_date = (SELECT max(end_date) FROM position_pnl)
ORDER BY pnl
LIMIT 20
