-- One row per run and desk that TOTAL leaves out, with the outermost benchmark that it lies in.
SELECT held.run_id, held.desk, top.desk AS benchmark
FROM store.desks AS top
JOIN store.desks AS held ON held.run_id = top.run_id AND starts_with(held.desk || '/', top.desk || '/')
WHERE top.parent_desk IS NULL AND top.desk <> 'TOTAL'
