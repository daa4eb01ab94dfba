-- +goose Up

-- A note's shared document is these Yjs updates, in order. They are written while the note's row is locked.
CREATE TABLE live_updates (
    note_key bigint NOT NULL REFERENCES notes ON DELETE CASCADE,
    place    bigint NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (note_key, place)
);

-- The versions that typing passed through, which history leaves out but a device may have pulled.
-- Each is the next version's content with all between its first head and last tail bytes replaced by middle.
CREATE TABLE interim_versions (
    note_key   bigint NOT NULL REFERENCES notes ON DELETE CASCADE,
    version    bigint NOT NULL,
    head       integer NOT NULL,
    tail       integer NOT NULL,
    middle     text NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (note_key, version)
);
CREATE INDEX ON interim_versions USING brin (created_at);

-- The latest stretch of typing in a note. It is over once the note has another version.
CREATE TABLE typing_runs (
    note_key   bigint PRIMARY KEY REFERENCES notes ON DELETE CASCADE,
    version    bigint NOT NULL,
    started_at timestamptz NOT NULL,
    typists    text[] NOT NULL
);
