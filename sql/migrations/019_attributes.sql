-- A position's attributes are two texts, each joined by the character 31.
ALTER TABLE store.positions ADD COLUMN total_zp_contribution DOUBLE;
ALTER TABLE store.positions ADD COLUMN total_var_contribution DOUBLE;
ALTER TABLE store.positions ADD COLUMN attribute_names VARCHAR;
ALTER TABLE store.positions ADD COLUMN attribute_values VARCHAR;

-- The attributes of a rejected position row that could be read, as JSON.
ALTER TABLE store.file_rejections ADD COLUMN attributes VARCHAR;

ALTER TABLE store.desks ADD COLUMN notional DOUBLE;
ALTER TABLE store.desks ADD COLUMN net_notional DOUBLE;
ALTER TABLE store.banking ADD COLUMN eve DOUBLE;
ALTER TABLE store.banking ADD COLUMN base_nii DOUBLE;

CREATE TABLE store.slice_figures (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    attribute VARCHAR NOT NULL,
    value VARCHAR NOT NULL,
    positions INTEGER NOT NULL,
    notional DOUBLE,
    pv DOUBLE,
    dv01 DOUBLE,
    cs01 DOUBLE,
    zp DOUBLE,
    var DOUBLE,
    es DOUBLE,
    zp_contribution DOUBLE,
    var_contribution DOUBLE,
    is_complete BOOLEAN NOT NULL,
    net_notional DOUBLE,
    incomplete_reason VARCHAR
);

CREATE TABLE store.worst_scenarios (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    rank INTEGER NOT NULL,
    scenario_date DATE,
    pnl DOUBLE NOT NULL
);

CREATE TABLE store.position_pnl (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    position_id VARCHAR NOT NULL,
    end_date DATE NOT NULL,
    hypothetical DOUBLE,
    realised DOUBLE
);

-- The next two tables gain new rows whenever a run is compared with another earlier book. Of a
-- run's rows for one earlier date, those with the latest computed_at count. They take the place of
-- store.carried, which keeps the rows of earlier versions.
CREATE TABLE store.before_trades (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    computed_at TIMESTAMP NOT NULL,
    desk VARCHAR NOT NULL,
    previous_as_of DATE NOT NULL,
    previous_desk VARCHAR NOT NULL,
    book_digest VARCHAR NOT NULL,
    pv DOUBLE,
    dv01 DOUBLE,
    zp DOUBLE,
    var DOUBLE,
    es DOUBLE
);

CREATE TABLE store.position_changes (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    computed_at TIMESTAMP NOT NULL,
    desk VARCHAR NOT NULL,
    position_id VARCHAR NOT NULL,
    change VARCHAR NOT NULL,
    previous_as_of DATE NOT NULL,
    previous_desk VARCHAR,
    changed_terms VARCHAR,
    pv_change DOUBLE,
    dv01_change DOUBLE,
    zp_change DOUBLE,
    var_change DOUBLE,
    es_change DOUBLE
);

ALTER TABLE store.limits ALTER COLUMN "limit" DROP NOT NULL;
ALTER TABLE store.limits ADD COLUMN slice VARCHAR;
ALTER TABLE store.limits ADD COLUMN period VARCHAR;
ALTER TABLE store.limits ADD COLUMN percent_of VARCHAR;

ALTER TABLE store.limit_checks ALTER COLUMN limit_value DROP NOT NULL;
ALTER TABLE store.limit_checks ADD COLUMN slice VARCHAR;
ALTER TABLE store.limit_checks ADD COLUMN period VARCHAR;
ALTER TABLE store.limit_checks ADD COLUMN percent_of VARCHAR;
ALTER TABLE store.limit_checks ADD COLUMN base_value DOUBLE;
ALTER TABLE store.limit_checks ADD COLUMN warn_pct DOUBLE;
ALTER TABLE store.limit_checks ADD COLUMN reason VARCHAR;

-- A stop-loss limit gets its figure after its run, and again whenever the P&L of its period
-- changes. The latest row of a limit counts.
CREATE TABLE store.stop_losses (
    run_id INTEGER NOT NULL,
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    desk VARCHAR NOT NULL,
    computed_at TIMESTAMP NOT NULL,
    value DOUBLE,
    utilisation_pct DOUBLE,
    status VARCHAR NOT NULL,
    reason VARCHAR
);

CREATE TABLE store.renames (
    old VARCHAR NOT NULL,
    new VARCHAR NOT NULL,
    from_date DATE NOT NULL,
    renamed_at TIMESTAMP NOT NULL
);

-- What follows from the renames: the latest name of each desk that has had another.
CREATE TABLE store.former_desks (
    desk VARCHAR NOT NULL,
    latest_name VARCHAR NOT NULL
);
