-- +goose Up

-- One row for each entity that was ever synced, stamped with the transaction that last changed it.
-- It outlives its entity: a removal still needs the id, and the id is never given out again.
CREATE TABLE sync_log (
    key         bigint PRIMARY KEY,
    entity_name text NOT NULL,
    entity_id   text COLLATE "C" NOT NULL,
    -- The entity is readable while this node is, and the far one too if it has two ends.
    anchor      bigint NOT NULL,
    far_anchor  bigint,
    bytes       integer NOT NULL,
    xid         bigint NOT NULL DEFAULT pg_current_xact_id()::text::bigint,
    CONSTRAINT entity_id_taken UNIQUE (entity_name, entity_id)
);
CREATE INDEX ON sync_log (xid);
CREATE INDEX ON sync_log (anchor);
CREATE INDEX ON sync_log (far_anchor) WHERE far_anchor IS NOT NULL;

-- One row. Transaction ids mean nothing in another cluster, so a move to one starts a new epoch.
CREATE TABLE sync_epoch (
    epoch   bigint NOT NULL,
    cluster bigint NOT NULL
);
INSERT INTO sync_epoch VALUES (0, 0);

-- What a device holds and is owed. Cursors point here, and carry small differences themselves.
CREATE TABLE sync_checkpoints (
    digest  bytea PRIMARY KEY,
    ledger  bytea NOT NULL,
    used_at timestamptz NOT NULL
);

CREATE TABLE push_receipts (
    user_id    text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    change_id  text COLLATE "C" NOT NULL,
    digest     bytea NOT NULL,
    status     text NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (user_id, change_id)
);
