-- The forecast of net interest income, its ZP, and its backtest against the ledger.

ALTER TABLE store.banking ADD COLUMN eve_ratio_pct DOUBLE;
ALTER TABLE store.gaps ADD COLUMN banking_assets DOUBLE;
ALTER TABLE store.gaps ADD COLUMN banking_liabilities DOUBLE;

CREATE TABLE store.income_shocks (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    delta_nii DOUBLE
);

CREATE TABLE store.income_forecast (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    product VARCHAR,
    scenario VARCHAR NOT NULL,
    month INTEGER NOT NULL,
    end_date DATE NOT NULL,
    balance DOUBLE,
    interest_income DOUBLE,
    interest_expense DOUBLE
);

CREATE TABLE store.income_risk (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    paths INTEGER NOT NULL,
    history_years DOUBLE NOT NULL,
    assets DOUBLE NOT NULL,
    liabilities DOUBLE NOT NULL,
    base_income DOUBLE,
    income_zp DOUBLE
);

-- The rows of inbox/income.
CREATE TABLE store.ledger_income (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    date DATE NOT NULL,
    desk VARCHAR NOT NULL,
    product VARCHAR,
    net_interest_income DOUBLE NOT NULL
);

-- `digest` names the runs from which the effects were computed. They are replaced when it changes.
CREATE TABLE store.income_effects (
    as_of DATE NOT NULL,
    desk VARCHAR NOT NULL,
    end_date DATE NOT NULL,
    holds_positions BOOLEAN NOT NULL,
    forecast DOUBLE,
    rate_effect DOUBLE,
    volume_effect DOUBLE,
    digest VARCHAR NOT NULL
);
