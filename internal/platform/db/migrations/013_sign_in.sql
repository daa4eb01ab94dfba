-- +goose Up

ALTER TABLE users
    ADD COLUMN totp_secret    text,
    -- A secret that has been shown, until a code proves that it was taken.
    ADD COLUMN totp_offer     text,
    -- The latest period whose code was used. Neither it nor an earlier one works again.
    ADD COLUMN totp_period    bigint NOT NULL DEFAULT 0,
    ADD COLUMN recovery_codes bytea[] NOT NULL DEFAULT '{}';

CREATE TABLE identities (
    issuer  text NOT NULL,
    subject text NOT NULL,
    user_id text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    PRIMARY KEY (issuer, subject),
    UNIQUE (user_id, issuer)
);

-- What the identity provider calls a group whose members it decides.
ALTER TABLE groups ADD COLUMN provider_name text UNIQUE;

-- Notebook roles for a DID that has no account yet. They allow nothing until they become tuples.
CREATE TABLE waiting_roles (
    id           text COLLATE "C" PRIMARY KEY,
    notebook_key bigint NOT NULL REFERENCES notebooks ON DELETE CASCADE,
    did          text NOT NULL,
    role         text NOT NULL,
    expires_at   timestamptz,
    granted_by   text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    created_at   timestamptz NOT NULL,
    UNIQUE (did, notebook_key)
);
CREATE INDEX ON waiting_roles (notebook_key);
