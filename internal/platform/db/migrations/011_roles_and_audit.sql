-- +goose Up

CREATE TABLE roles (
    id            text COLLATE "C" PRIMARY KEY,
    workspace_key bigint NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name          text NOT NULL,
    name_key      text COLLATE "C" NOT NULL,
    capabilities  text[] NOT NULL,
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    CONSTRAINT role_name_taken UNIQUE (workspace_key, name_key)
);

-- Which memberships were given as a custom role. What they allow is in their tuples.
CREATE TABLE role_holders (
    grant_id text COLLATE "C" PRIMARY KEY,
    role_id  text COLLATE "C" NOT NULL REFERENCES roles ON DELETE CASCADE
);
CREATE INDEX ON role_holders (role_id);

-- It refers to no other table, so that it outlasts what it tells of.
CREATE TABLE audit (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at           timestamptz NOT NULL,
    actor_id     text COLLATE "C",
    action       text COLLATE "C" NOT NULL,
    resource     text COLLATE "C",
    workspace_id text COLLATE "C",
    -- The resource lay at or beneath a private note, so the workspace's admins do not see this.
    is_private   boolean NOT NULL,
    details      json NOT NULL
);
CREATE INDEX ON audit (actor_id, id);
CREATE INDEX ON audit (resource, id);
CREATE INDEX ON audit (workspace_id, id) WHERE workspace_id IS NOT NULL;
CREATE INDEX ON audit USING brin (at);

-- +goose StatementBegin
CREATE FUNCTION keep_audit() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('ambit.may_delete_audit', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'the audit log is append-only';
END $$;
-- +goose StatementEnd

CREATE TRIGGER keep_audit BEFORE UPDATE OR DELETE OR TRUNCATE ON audit EXECUTE FUNCTION keep_audit();
