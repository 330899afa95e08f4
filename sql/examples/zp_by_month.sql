-- How has each desk's ZP developed over the last twelve months?
SELECT desk, strftime(as_of, '%Y-%m') AS month, avg(zp) AS mean_zp, max(zp) AS highest_zp,
    arg_max(zp, as_of) AS last_zp, bool_and(is_complete) AS is_complete
FROM desk_risk
WHERE as_of > (SELECT max(as_of) FROM desk_risk) - INTERVAL 1 YEAR
GROUP BY ALL
ORDER BY ALL
