-- +goose Up

-- With a base, a revision's content is empty, and its text is a delta against that version of the note.
ALTER TABLE revisions
    ADD COLUMN base          bigint,
    ADD COLUMN delta_spans   integer[],
    ADD COLUMN delta_texts   text[],
    -- The length of the text that the delta makes.
    ADD COLUMN content_bytes integer;
