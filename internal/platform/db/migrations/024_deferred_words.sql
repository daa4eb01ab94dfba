-- +goose Up

-- Set by typing. The note's search_parts are then outdated, and its content_plain is right only at the beginning.
ALTER TABLE notes ADD COLUMN is_unindexed boolean NOT NULL DEFAULT false;
CREATE INDEX ON notes (key) WHERE is_unindexed;
