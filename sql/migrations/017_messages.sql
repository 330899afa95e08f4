-- The code and the parameters of each stored English text, from which a report translates it.
-- A text that belongs to no single run, such as a file's rejection, has no run_id.
CREATE TABLE store.messages (
    run_id INTEGER,
    as_of DATE,
    text VARCHAR NOT NULL,
    message_json VARCHAR NOT NULL
);
