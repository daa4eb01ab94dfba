-- +goose Up

-- Every tuple that SpiceDB should hold. A grant (a share, a membership) is a tuple with an id.
CREATE TABLE tuples (
    -- The patterns keep out anything that SpiceDB would refuse, since that would block the outbox.
    resource   text COLLATE "C" NOT NULL CHECK (resource ~ '^[a-z]+:[A-Za-z0-9_-]+$'),
    relation   text COLLATE "C" NOT NULL,
    subject    text COLLATE "C" NOT NULL CHECK (subject ~ '^[a-z]+:([A-Za-z0-9_-]+(#member)?|\*)$'),
    expires_at timestamptz,
    grant_id   text COLLATE "C",
    granted_by text COLLATE "C" REFERENCES users ON DELETE SET NULL,
    created_at timestamptz,
    updated_at timestamptz,
    PRIMARY KEY (resource, relation, subject)
);
CREATE INDEX ON tuples (subject, relation);
CREATE UNIQUE INDEX one_grant_each ON tuples (resource, subject) WHERE grant_id IS NOT NULL;
CREATE INDEX ON tuples (expires_at) WHERE expires_at IS NOT NULL;

-- Changes to tuples that SpiceDB has not confirmed yet.
CREATE TABLE outbox (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    is_delete  boolean NOT NULL,
    resource   text NOT NULL,
    relation   text NOT NULL,
    subject    text NOT NULL,
    expires_at timestamptz,
    queued_at  timestamptz NOT NULL DEFAULT now()
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000, vacuum_truncate = false);

-- Triggers fill the outbox, so that no statement can change a tuple and leave SpiceDB out.
-- +goose StatementBegin
CREATE FUNCTION queue_tuple_changes() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP <> 'INSERT' THEN
        INSERT INTO outbox (is_delete, resource, relation, subject) SELECT true, resource, relation, subject FROM gone;
    END IF;
    IF TG_OP <> 'DELETE' THEN
        INSERT INTO outbox (is_delete, resource, relation, subject, expires_at) SELECT false, resource, relation, subject, expires_at FROM added;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER queue_inserts AFTER INSERT ON tuples REFERENCING NEW TABLE AS added EXECUTE FUNCTION queue_tuple_changes();
CREATE TRIGGER queue_updates AFTER UPDATE ON tuples REFERENCING OLD TABLE AS gone NEW TABLE AS added EXECUTE FUNCTION queue_tuple_changes();
CREATE TRIGGER queue_deletes AFTER DELETE ON tuples REFERENCING OLD TABLE AS gone EXECUTE FUNCTION queue_tuple_changes();

-- One row: how far SpiceDB has followed the outbox.
CREATE TABLE relay (
    id        text NOT NULL DEFAULT gen_random_uuid(),
    batch     bigint NOT NULL DEFAULT 0,
    zed_token text NOT NULL DEFAULT ''
);
INSERT INTO relay DEFAULT VALUES;

-- One row. Writes lock this table shared, and changes of access lock it alone and count themselves in it.
CREATE TABLE access_gate (
    changes bigint NOT NULL DEFAULT 0
) WITH (vacuum_truncate = false);
INSERT INTO access_gate DEFAULT VALUES;

-- The users that the given subjects stand for, through nested groups.
-- +goose StatementBegin
CREATE FUNCTION users_within(subjects text[]) RETURNS SETOF text LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH RECURSIVE reached (subject) AS (
        SELECT unnest(subjects) COLLATE "C"
        UNION
        SELECT t.subject FROM reached r
        JOIN tuples t ON t.resource = split_part(r.subject, '#', 1) AND t.relation = 'member'
        WHERE r.subject LIKE 'group:%'
    )
    SELECT substr(subject, 6) FROM reached WHERE subject LIKE 'user:%';
END;
-- +goose StatementEnd

-- A subject, and the membership of every group that holds it, however deeply.
-- +goose StatementBegin
CREATE FUNCTION subjects_around(start text) RETURNS SETOF text LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH RECURSIVE reached (subject) AS (
        SELECT start COLLATE "C"
        UNION
        SELECT t.resource || '#member' FROM reached r JOIN tuples t ON t.subject = r.subject AND t.relation = 'member'
    )
    SELECT subject FROM reached;
END;
-- +goose StatementEnd
