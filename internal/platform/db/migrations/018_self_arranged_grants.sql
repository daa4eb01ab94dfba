-- +goose Up

-- The schema gains group#control.

-- The grants by which their giver may have let themselves in.
CREATE INDEX ON tuples (granted_by) WHERE subject LIKE 'group:%' OR subject = 'user:' || granted_by;

-- A keeper who lost their access to the note's place. They get the note back with that, unless it has a new keeper by then.
ALTER TABLE keepers ADD COLUMN suspended_user_id text COLLATE "C" REFERENCES users ON DELETE SET NULL;
CREATE INDEX ON keepers (suspended_user_id) WHERE suspended_user_id IS NOT NULL;
