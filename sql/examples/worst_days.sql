-- Which days in history would hurt today's book most, and how do they compare with VaR?
SELECT rank, scenario_date, -pnl AS loss, var
FROM worst_scenarios
JOIN desk_risk USING (as_of, desk)
WHERE desk = 'TOTAL' AND measure = 'var' AND as_of = (SELECT max(as_of) FROM desk_risk)
ORDER BY rank
