-- +goose Up

-- Who put the node in the trash. For a while they may take it out again.
ALTER TABLE nodes ADD COLUMN trashed_by text COLLATE "C";
