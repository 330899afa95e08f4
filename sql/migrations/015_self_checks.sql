CREATE TABLE store.self_checks (
    run_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    check_name VARCHAR NOT NULL,
    positions INTEGER NOT NULL,
    failures INTEGER NOT NULL
);
