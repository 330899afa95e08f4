-- How much value and rate risk does the whole bank have in each currency?
SELECT currency, pv, dv01, fx_delta, zp
FROM currency_risk
WHERE desk = 'TOTAL' AND as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY abs(dv01) DESC
