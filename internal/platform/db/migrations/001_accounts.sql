-- +goose Up

CREATE TABLE secrets (
    name  text PRIMARY KEY,
    value bytea NOT NULL
);

-- The *_key columns hold the folded form in which names compare.
CREATE TABLE users (
    id                    text COLLATE "C" PRIMARY KEY,
    username              text NOT NULL,
    username_key          text COLLATE "C" NOT NULL CONSTRAINT username_taken UNIQUE,
    email                 text,
    email_key             text COLLATE "C" CONSTRAINT email_taken UNIQUE,
    role                  text NOT NULL,
    is_active             boolean NOT NULL DEFAULT true,
    is_email_verified     boolean NOT NULL DEFAULT false,
    did                   text UNIQUE,
    profile               json NOT NULL DEFAULT '{}',
    preferences           json NOT NULL DEFAULT '{}',
    password_hash         text NOT NULL,
    has_default_password  boolean NOT NULL DEFAULT false,
    password_changed_at   timestamptz NOT NULL,
    failed_login_attempts integer NOT NULL DEFAULT 0,
    locked_until          timestamptz,
    last_login_at         timestamptz,
    -- Advances with every change that may alter this user's rights. Cached answers are kept under it.
    access_version        bigint NOT NULL DEFAULT 1,
    -- For each of the latest versions, newest first, the key of the one node whose tuples changed, or 0.
    access_trail          bigint[] NOT NULL DEFAULT '{}',
    created_at            timestamptz NOT NULL,
    updated_at            timestamptz NOT NULL
) WITH (fillfactor = 50);

CREATE TABLE sessions (
    id         text COLLATE "C" PRIMARY KEY,
    user_id    text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    ordinal    bigint GENERATED ALWAYS AS IDENTITY,
    created_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON sessions (user_id);

-- Spent tokens stay until they expire, so that a replay is recognised.
CREATE TABLE refresh_tokens (
    hash       bytea PRIMARY KEY,
    session_id text COLLATE "C" NOT NULL REFERENCES sessions ON DELETE CASCADE,
    is_spent   boolean NOT NULL DEFAULT false,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON refresh_tokens (session_id);

CREATE TABLE groups (
    id          text COLLATE "C" PRIMARY KEY,
    name        text NOT NULL,
    name_key    text COLLATE "C" NOT NULL CONSTRAINT group_name_taken UNIQUE,
    description text NOT NULL,
    created_by  text COLLATE "C" REFERENCES users,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL
);
