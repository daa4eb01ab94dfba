-- +goose Up

ALTER TABLE sessions
    ADD COLUMN address      text NOT NULL DEFAULT '',
    ADD COLUMN user_agent   text NOT NULL DEFAULT '',
    ADD COLUMN last_used_at timestamptz NOT NULL DEFAULT 'epoch',
    -- When its user last gave their password.
    ADD COLUMN proved_at    timestamptz NOT NULL DEFAULT 'epoch';

CREATE TABLE api_keys (
    id           text COLLATE "C" PRIMARY KEY,
    user_id      text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    hash         bytea NOT NULL UNIQUE,
    name         text NOT NULL,
    scope        text NOT NULL,
    created_at   timestamptz NOT NULL,
    expires_at   timestamptz,
    last_used_at timestamptz
);
CREATE INDEX ON api_keys (user_id);

-- Wrong passwords from one address, or one IPv6 network, in a window that ends at expires_at.
CREATE TABLE address_failures (
    address    text PRIMARY KEY,
    failures   integer NOT NULL,
    expires_at timestamptz NOT NULL
);
