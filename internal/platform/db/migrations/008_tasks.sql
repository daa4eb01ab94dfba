-- +goose Up

-- The people on a task are here to be shown and filtered by. Their tuples decide what they may do.
CREATE TABLE tasks (
    key           bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    id            text COLLATE "C" NOT NULL UNIQUE,
    title         text NOT NULL,
    description   text NOT NULL,
    status        text NOT NULL,
    priority      text NOT NULL,
    created_by    text COLLATE "C" NOT NULL,
    assigned_to   text COLLATE "C",
    collaborators text[] NOT NULL,
    watchers      text[] NOT NULL,
    dependencies  text[] NOT NULL,
    team_id       text COLLATE "C",
    version       bigint NOT NULL,
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    completed_at  timestamptz
);
CREATE INDEX ON tasks USING gin (dependencies) WITH (fastupdate = off);

CREATE TABLE task_templates (
    key        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id         text COLLATE "C" NOT NULL UNIQUE,
    definition json NOT NULL,
    author_id  text COLLATE "C" REFERENCES users ON DELETE SET NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);

CREATE TABLE automation_rules (
    key        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id         text COLLATE "C" NOT NULL UNIQUE,
    definition json NOT NULL,
    -- Whoever saved it last. It runs with their rights.
    author_id  text COLLATE "C" REFERENCES users ON DELETE SET NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);

-- The rules that one change to a task has set off, directly or through other rules. The first `done` of them have run.
CREATE TABLE automation_runs (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    task_id  text COLLATE "C" NOT NULL REFERENCES tasks (id) ON DELETE CASCADE,
    rule_ids text[] NOT NULL,
    done     integer NOT NULL DEFAULT 0
);
CREATE INDEX ON automation_runs (task_id);

-- One row, once an admin has changed a setting.
CREATE TABLE settings (
    is_only boolean PRIMARY KEY DEFAULT true CHECK (is_only),
    chosen  json NOT NULL
);
