-- What does each desk hold itself, without the desks below it? These rows add up to TOTAL.
SELECT desk.desk,
    desk.pv - coalesce(sum(child.pv), 0) AS pv,
    desk.dv01 - coalesce(sum(child.dv01), 0) AS dv01,
    desk.notional - coalesce(sum(child.notional), 0) AS notional
FROM desk_risk AS desk
LEFT JOIN desk_risk AS child ON child.as_of = desk.as_of AND child.parent_desk = desk.desk
WHERE desk.as_of = (SELECT max(as_of) FROM desk_risk) AND NOT desk.is_benchmark
GROUP BY desk.desk, desk.pv, desk.dv01, desk.notional
ORDER BY desk.desk <> 'TOTAL', string_split(desk.desk, '/')
