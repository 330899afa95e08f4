-- Funding, Solvency II's shocks, and risk against a benchmark.

CREATE TABLE store.funding (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    assets DOUBLE NOT NULL,
    liabilities DOUBLE NOT NULL,
    asset_dv01 DOUBLE NOT NULL,
    liability_dv01 DOUBLE NOT NULL,
    funding_ratio_pct DOUBLE,
    hedge_ratio_pct DOUBLE
);

CREATE TABLE store.solvency (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    rules VARCHAR NOT NULL,
    delta_assets DOUBLE,
    delta_liabilities DOUBLE,
    delta_own_funds DOUBLE,
    loss DOUBLE
);

CREATE TABLE store.relative_figures (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    benchmark VARCHAR NOT NULL,
    benchmark_scale DOUBLE,
    active_dv01 DOUBLE,
    active_duration DOUBLE,
    tracking_error_pct DOUBLE,
    active_var DOUBLE,
    var_ratio DOUBLE,
    reason VARCHAR
);
