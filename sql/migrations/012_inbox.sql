-- What lay in the inbox at the last load and was not loaded, other than files that are unchanged.
CREATE TABLE store.skipped_files (
    path VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    is_new BOOLEAN NOT NULL
);

-- Each quote, P&L or ledger total that took the place of a different value.
CREATE TABLE store.replacements (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    date DATE NOT NULL,
    tenor VARCHAR,
    value DOUBLE NOT NULL,
    earlier_file_id INTEGER NOT NULL,
    earlier_line INTEGER NOT NULL,
    earlier_value DOUBLE NOT NULL,
    is_warning BOOLEAN,  -- Null until the load ends, like the next column.
    reported_on DATE  -- The night that warns of it, beside its own date.
);

-- The names of the unknown columns that a row fills, one a line.
ALTER TABLE store.limits ADD COLUMN unknown_columns VARCHAR;
