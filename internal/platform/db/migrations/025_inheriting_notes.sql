-- +goose Up

-- The notes that inherit from one node are one range of each of these, however many others there are.
-- The first has all of them, and the second has those of a root in the order of lists.
CREATE INDEX notes_by_lineage ON nodes (lineage) INCLUDE (key, ref, is_pinned, sort_order)
    WHERE kind = 'note' AND trashed_with IS NULL;
CREATE INDEX notes_by_root ON nodes ((lineage[1]), (NOT is_pinned), sort_order, key)
    INCLUDE (ref, lineage, is_pinned)
    WHERE kind = 'note' AND trashed_with IS NULL;
