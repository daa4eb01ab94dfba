-- +goose Up

-- When each periodic job was last begun, by whichever node got to it first.
CREATE TABLE chores (
    name     text PRIMARY KEY,
    begun_at timestamptz NOT NULL
);
