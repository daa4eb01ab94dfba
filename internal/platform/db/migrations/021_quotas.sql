-- +goose Up

-- At least what a user or a workspace stores, while there is a quota: the last measurement and all that came since.
CREATE TABLE usage_estimates (
    subject     text COLLATE "C" PRIMARY KEY,
    bytes       bigint NOT NULL,
    measured_at timestamptz NOT NULL
);

CREATE INDEX ON attachments (uploaded_by);
