-- +goose Up

-- Nodes and synced entities draw from one sequence, so a set of any of them is one bitmap.
CREATE SEQUENCE entity_keys;

-- The tree that access flows down: homes, workspaces, notebooks and notes.
-- It is apart from their content so that a move rewrites narrow rows, and an edit none.
-- What the access filter and lists read comes first, since a row is decoded only as far as needed.
CREATE TABLE nodes (
    key          bigint PRIMARY KEY,
    -- Copies of a note's own, so that a list finds the readable notes in order without leaving this table.
    sort_order   double precision NOT NULL DEFAULT 0,
    is_pinned    boolean NOT NULL DEFAULT false,
    -- The end of the path along which access is inherited.
    lineage      bigint[] NOT NULL,
    -- The node whose deletion put this one in the trash.
    trashed_with bigint,
    kind         text NOT NULL GENERATED ALWAYS AS (split_part(ref, ':', 1)) STORED,
    ref          text COLLATE "C" NOT NULL CONSTRAINT node_ref_taken UNIQUE,
    parent       text COLLATE "C",
    -- Keys from the root down to this node.
    path         bigint[] NOT NULL,
    notebook_id  text COLLATE "C",
    workspace_id text COLLATE "C",
    author_id    text COLLATE "C" REFERENCES users,
    trashed_at   timestamptz
);
CREATE INDEX nodes_in_list_order ON nodes ((NOT is_pinned), sort_order, key) WHERE kind = 'note' AND trashed_with IS NULL;
CREATE INDEX ON nodes (parent);
-- A subtree is one range of this index.
CREATE INDEX ON nodes (path);
CREATE INDEX ON nodes USING gin (lineage) WITH (fastupdate = off);

CREATE TABLE notes (
    key           bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    title         text NOT NULL,
    content       text NOT NULL,
    -- NULL when it equals content.
    content_plain text,
    type          text NOT NULL,
    url           text NOT NULL,
    tags          text[] NOT NULL,
    is_pinned     boolean NOT NULL,
    sort_order    double precision NOT NULL,
    version       bigint NOT NULL,
    -- The highest number given out. It runs ahead of version when a conflicting text was kept.
    last_revision bigint NOT NULL,
    edited_by     text COLLATE "C",
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL
) WITH (fillfactor = 90);
CREATE INDEX ON notes USING gin (tags) WITH (gin_pending_list_limit = 512) WHERE tags <> '{}';

-- Every earlier version of a note, and every pushed text that lost a conflict.
CREATE TABLE revisions (
    note_key    bigint NOT NULL REFERENCES notes ON DELETE CASCADE,
    version     bigint NOT NULL,
    is_conflict boolean NOT NULL,
    title       text NOT NULL,
    content     text NOT NULL,
    type        text NOT NULL,
    url         text NOT NULL,
    tags        text[] NOT NULL,
    is_pinned   boolean NOT NULL,
    sort_order  double precision NOT NULL,
    parent      text NOT NULL,
    edited_by   text COLLATE "C",
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (note_key, version)
);
