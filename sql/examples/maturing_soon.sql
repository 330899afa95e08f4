-- What matures in the next three months, by desk and month?
SELECT desk, strftime(maturity_date, '%Y-%m') AS month, currency, sum(notional) AS notional,
    count(*) AS positions
FROM position_risk
WHERE as_of = (SELECT max(as_of) FROM desk_risk)
    AND maturity_date > as_of AND maturity_date <= as_of + INTERVAL 3 MONTH
GROUP BY ALL
ORDER BY ALL
