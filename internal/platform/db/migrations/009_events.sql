-- +goose Up

-- What each recent transaction announced, for every node to tell its sockets. It holds ids, and no user's text.
CREATE TABLE announcements (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    xid          bigint NOT NULL DEFAULT pg_current_xact_id()::text::bigint,
    announcement json NOT NULL,
    created_at   timestamptz NOT NULL
);
CREATE INDEX ON announcements (xid);

-- All who were told of one thing have a row with the same id.
CREATE TABLE notifications (
    id         text COLLATE "C" NOT NULL,
    user_id    text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    ordinal    bigint GENERATED ALWAYS AS IDENTITY,
    type       text NOT NULL,
    node_key   bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    actor_id   text COLLATE "C",
    created_at timestamptz NOT NULL,
    read_at    timestamptz,
    PRIMARY KEY (id, user_id)
);
CREATE INDEX ON notifications (user_id, ordinal);
CREATE INDEX ON notifications (node_key);
