-- +goose Up

-- The schema gains group#control.

-- The grants by which their giver may have let themselves in.
CREATE INDEX ON tuples (granted_by) WHERE subject LIKE 'group:%' OR subject = 'user:' || granted_by;
