-- +goose Up

-- What ended or narrowed somebody's access. Each entry is copied to a file beside the uploads, which a rewind of the
-- database leaves alone. An entry that is in a file and not here was lost, and is done again.
CREATE TABLE journal (
    id   text COLLATE "C" PRIMARY KEY DEFAULT gen_random_uuid(),
    at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    kind text NOT NULL,
    -- The fact is here until the file has it.
    fact jsonb,
    file text COLLATE "C"
);
CREATE INDEX ON journal (at) WHERE file IS NULL;

-- One row. The files are encrypted, since they hold passwords' hashes.
CREATE TABLE journal_key (value bytea NOT NULL);
INSERT INTO journal_key VALUES (sha256(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid())));

-- Triggers note what ends a credential, so that no statement can leave the journal out.
-- The first argument is the entry's kind, and the others are the columns that it holds.
-- +goose StatementBegin
CREATE FUNCTION journal_row() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO journal (kind, fact)
    SELECT TG_ARGV[0], jsonb_object_agg(key, value) FROM jsonb_each(to_jsonb(coalesce(NEW, OLD)))
    WHERE key = ANY(TG_ARGV[1:])
    HAVING current_setting('ambit.is_redo', true) IS DISTINCT FROM 'on';
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER journal AFTER DELETE ON sessions
    FOR EACH ROW WHEN (OLD.expires_at > now()) EXECUTE FUNCTION journal_row('session', 'id');
CREATE TRIGGER journal AFTER DELETE ON api_keys
    FOR EACH ROW EXECUTE FUNCTION journal_row('key', 'id');
CREATE TRIGGER journal AFTER DELETE ON identities
    FOR EACH ROW EXECUTE FUNCTION journal_row('identity', 'issuer', 'subject');
CREATE TRIGGER journal AFTER DELETE OR UPDATE OF barred ON invites
    FOR EACH ROW WHEN (OLD.expires_at > now()) EXECUTE FUNCTION journal_row('invite', 'id');
CREATE TRIGGER journal AFTER DELETE OR UPDATE ON waiting_roles
    FOR EACH ROW EXECUTE FUNCTION journal_row('waiting role', 'id');
CREATE TRIGGER journal_secrets AFTER UPDATE OF password_hash, totp_secret, recovery_codes ON users
    FOR EACH ROW
    WHEN ((OLD.password_hash, OLD.totp_secret, OLD.recovery_codes)
        IS DISTINCT FROM (NEW.password_hash, NEW.totp_secret, NEW.recovery_codes))
    EXECUTE FUNCTION journal_row('secrets', 'id', 'password_hash', 'has_default_password', 'password_changed_at',
        'totp_secret', 'totp_period', 'recovery_codes');
CREATE TRIGGER journal_role AFTER UPDATE OF role, is_active ON users
    FOR EACH ROW WHEN (OLD.role <> NEW.role OR OLD.is_active <> NEW.is_active)
    EXECUTE FUNCTION journal_row('role', 'id', 'role', 'is_active');
