-- +goose Up

-- For a short time after this, the token may be sent again by a client that lost the answer.
ALTER TABLE refresh_tokens ADD COLUMN spent_at timestamptz;
