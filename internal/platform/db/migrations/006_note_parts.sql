-- +goose Up

CREATE TABLE attributes (
    key        bigint PRIMARY KEY,
    id         text COLLATE "C" NOT NULL UNIQUE,
    note_key   bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    -- Set on a relation: the note that value names.
    target_key bigint REFERENCES nodes ON DELETE CASCADE,
    name       text NOT NULL,
    value      text NOT NULL,
    version    bigint NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);
CREATE INDEX ON attributes (note_key);
CREATE INDEX ON attributes (target_key) WHERE target_key IS NOT NULL;

CREATE TABLE branches (
    key        bigint PRIMARY KEY,
    id         text COLLATE "C" NOT NULL UNIQUE,
    note_key   bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    place_key  bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    position   double precision NOT NULL,
    version    bigint NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    CONSTRAINT already_there UNIQUE (note_key, place_key)
);
CREATE INDEX ON branches (place_key);

CREATE TABLE tag_colors (
    user_id text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    name    text NOT NULL,
    color   text NOT NULL,
    PRIMARY KEY (user_id, name)
);

-- A tsvector holds 1 MB, 16,383 positions and 255 of them for one word, so a long note has several.
CREATE TABLE search_parts (
    note_key bigint NOT NULL REFERENCES notes ON DELETE CASCADE,
    words    tsvector NOT NULL
);
CREATE INDEX ON search_parts (note_key);
CREATE INDEX ON search_parts USING gin (words) WITH (gin_pending_list_limit = 512);

-- A row is written before its file, so that one whose upload broke off is still found and collected.
CREATE TABLE blobs (
    id         text COLLATE "C" PRIMARY KEY,
    created_at timestamptz NOT NULL
);

CREATE TABLE attachments (
    key           bigint PRIMARY KEY,
    id            text COLLATE "C" NOT NULL UNIQUE REFERENCES blobs,
    -- A note, or for a file without one the uploader's home.
    holder_key    bigint NOT NULL REFERENCES nodes ON DELETE CASCADE,
    extension     text NOT NULL,
    original_name text NOT NULL,
    mime_type     text NOT NULL,
    size          bigint NOT NULL,
    uploaded_by   text COLLATE "C",
    version       bigint NOT NULL,
    created_at    timestamptz NOT NULL,
    -- When a file without a note was last known to be in use.
    used_at       timestamptz NOT NULL
);
CREATE INDEX ON attachments (holder_key);

-- A card on a notebook's canvas: of a note, or without note_key of the notebook itself.
CREATE TABLE shapes (
    notebook_key bigint NOT NULL REFERENCES notebooks ON DELETE CASCADE,
    id           text COLLATE "C" NOT NULL,
    note_key     bigint REFERENCES nodes ON DELETE CASCADE,
    x            double precision NOT NULL,
    y            double precision NOT NULL,
    width        double precision NOT NULL,
    height       double precision NOT NULL,
    CONSTRAINT shape_id_taken PRIMARY KEY (notebook_key, id),
    UNIQUE NULLS NOT DISTINCT (note_key, notebook_key)
);

-- What rSpace last accepted for each notebook.
CREATE TABLE canvas_deliveries (
    notebook_key bigint PRIMARY KEY REFERENCES notebooks ON DELETE CASCADE,
    digest       bytea NOT NULL
);
