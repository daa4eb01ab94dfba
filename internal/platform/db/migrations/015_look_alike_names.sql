-- +goose Up

-- How each name looks. It is NULL until the program has worked it out.
ALTER TABLE users ADD COLUMN name_skeletons text[];
ALTER TABLE groups ADD COLUMN name_skeletons text[];
CREATE INDEX ON users USING gin (name_skeletons);
CREATE INDEX ON groups USING gin (name_skeletons);
CREATE INDEX ON users (id) WHERE name_skeletons IS NULL;
CREATE INDEX ON groups (id) WHERE name_skeletons IS NULL;
