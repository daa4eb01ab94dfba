-- +goose Up

CREATE TABLE workspaces (
    key         bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    name        text NOT NULL,
    slug        text NOT NULL CONSTRAINT workspace_slug_taken UNIQUE,
    description text NOT NULL,
    visibility  text NOT NULL,
    version     bigint NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL
);

CREATE TABLE invites (
    id            text COLLATE "C" PRIMARY KEY,
    token_hash    bytea NOT NULL UNIQUE,
    workspace_key bigint NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    role          text NOT NULL,
    email         text,
    sender_id     text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    -- Users who were removed or demoted after it was made. It would undo that.
    barred        text[] NOT NULL DEFAULT '{}',
    created_at    timestamptz NOT NULL,
    expires_at    timestamptz NOT NULL
);
CREATE INDEX ON invites (workspace_key);

CREATE TABLE notebooks (
    key             bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    title           text NOT NULL,
    slug            text NOT NULL CONSTRAINT notebook_slug_taken UNIQUE,
    description     text NOT NULL,
    cover_color     text NOT NULL,
    is_public       boolean NOT NULL,
    canvas_slug     text CONSTRAINT canvas_slug_taken UNIQUE,
    canvas_shape_id text,
    version         bigint NOT NULL,
    created_at      timestamptz NOT NULL,
    updated_at      timestamptz NOT NULL
);

CREATE INDEX trash ON nodes (trashed_at, key) WHERE trashed_with = key;

-- One row for each private note. The earlier_* columns are the keeper's direct grant from before, if they had one.
CREATE TABLE keepers (
    note_key           bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    grant_id           text COLLATE "C" NOT NULL,
    earlier_relation   text,
    earlier_expires_at timestamptz,
    earlier_granted_by text COLLATE "C" REFERENCES users ON DELETE SET NULL
);

ALTER TABLE revisions ADD COLUMN is_private boolean NOT NULL DEFAULT false;

-- Earlier versions of the entities that have no revisions, to merge stale pushes against.
CREATE TABLE sync_bases (
    key        bigint NOT NULL,
    version    bigint NOT NULL,
    anchor     bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    entity     json NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (key, version)
);
CREATE INDEX ON sync_bases (anchor);
