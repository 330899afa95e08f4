-- One row per date, desk, kind of model gap and series: a risk that the desk's ZP and VaR leave
-- out.
SELECT
    as_of,
    desk,
    parent_desk,
    is_leaf,
    kind,  -- Such as credit_spread or filled_history; docs/methods/model-gaps.md lists all.
    series,  -- The curve, volatility series or currency that it concerns.
    pv,  -- The value affected.
    dv01,  -- The DV01 affected.
    possible_loss,  -- The loss that a typical error would cause. It shows the order of magnitude, and is not a forecast.
    is_material,  -- Whether possible_loss is at least a tenth of the desk's ZP.
    message,  -- The gap in plain words.
    run_id
FROM store.model_gaps
JOIN store.current_desks USING (run_id, as_of, desk)
