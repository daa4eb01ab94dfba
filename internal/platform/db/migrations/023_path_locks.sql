-- +goose Up

-- How many changes of access have had a node at their top. Those that concern no one subtree count in access_gate.
CREATE TABLE node_changes (
    key     bigint PRIMARY KEY REFERENCES nodes ON DELETE CASCADE,
    changes bigint NOT NULL DEFAULT 1
);

-- Stands just before a COMMIT, in the same round trip.
-- +goose StatementBegin
CREATE FUNCTION require_unchanged(is_unchanged boolean) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF is_unchanged IS NOT TRUE THEN
        RAISE serialization_failure USING MESSAGE = 'access changed meanwhile; Ambit starts the transaction over';
    END IF;
END $$;
-- +goose StatementEnd
