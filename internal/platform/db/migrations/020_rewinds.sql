-- +goose Up

-- What shows that the database has gone back in time. A promoted standby and a point-in-time restore have a new
-- timeline. A row that came from a dump has another xmin than the transaction that it says wrote it.
ALTER TABLE sync_epoch ADD COLUMN timeline bigint, ADD COLUMN written_by bigint NOT NULL DEFAULT 0;
UPDATE sync_epoch SET written_by = pg_current_xact_id()::text::bigint % 4294967296;

-- The last row of the outbox that SpiceDB has confirmed. SpiceDB's fence names it too.
ALTER TABLE relay ADD COLUMN mark text NOT NULL DEFAULT '';
