-- +goose Up

-- The snapshot of the last complete pull by each session or key. It stands in for the cursor of a removal that names none.
-- Losing a row only makes a conflict likelier, so writing one need not wait for the disk.
CREATE UNLOGGED TABLE last_pulls (
    user_id    text COLLATE "C" NOT NULL,
    credential text COLLATE "C" NOT NULL,
    epoch      bigint NOT NULL,
    horizon    bigint NOT NULL,
    running    bigint[] NOT NULL,
    pulled_at  timestamptz NOT NULL,
    PRIMARY KEY (user_id, credential)
);

-- Which transaction applied the change, and for which session or key: a device has seen what it pushed.
ALTER TABLE push_receipts ADD COLUMN xid bigint, ADD COLUMN credential text COLLATE "C";
ALTER TABLE push_receipts ALTER COLUMN xid SET DEFAULT pg_current_xact_id()::text::bigint;
CREATE INDEX ON push_receipts (xid);
