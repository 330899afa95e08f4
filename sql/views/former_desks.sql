-- One row per name that a desk had before `zinsrisk rename-desk`. Stored rows keep the name that
-- they had, so join this to follow a desk through time.
SELECT
    desk,  -- The former name.
    latest_name  -- The desk's name now.
FROM store.former_desks
