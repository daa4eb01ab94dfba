-- +goose Up

-- Set by typing. The note's search_parts are then outdated, and its content_plain is right only at the beginning.
ALTER TABLE notes ADD COLUMN is_unindexed boolean NOT NULL DEFAULT false;
CREATE INDEX ON notes (key) WHERE is_unindexed;

-- Compressing a note for each batch of keys, and expanding a hundred for each list, costs more than the room is worth.
ALTER TABLE notes ALTER COLUMN content SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
