/* A marker is a row of the state that says: this commit is a copy of that action, and makes these
 * of its derived rows. Nothing deletes one, so whatever has been collected, a state can tell a
 * derived row that is new from one that it has had. */
#ifndef PL_MERGE_MARKERS_H
#define PL_MERGE_MARKERS_H

#include "engine/commit/delta.h"
#include "storage/tree/draft.h"

/* The markers that a commit is to write. Starts as {0}. */
typedef pl_draft pl_new_markers;

/* Notes an action, and with a time in the label, one of its derived rows. */
pleach_status pl_markers_note(pl_new_markers *markers, pl_label label);

/* Notes the commit's offset. Its defaults have no time of their own, and show that of a copy. */
pleach_status pl_markers_note_offset(pl_new_markers *markers, uint64_t action, int64_t offset);

/* Visits the edit that says that a key has run. `action` is derived from the key alone, and has no
 * edits. */
pleach_status pl_key_marker_write(uint64_t action, pl_edit_fn visit, void *context);

/* Visits the edit that creates each. */
pleach_status pl_markers_each(const pl_new_markers *markers, pl_edit_fn visit, void *context);

bool pl_is_marker(pl_bytes key);
bool pl_marker_edit_is_valid(const pl_edit *edit);

/* The action of a marker's key; 0 for that of a key. */
uint64_t pl_marker_action(pl_bytes key);

pleach_status pl_markers_any(bool *out, const pl_tree *rows);

/* Whether the state has a copy of the action, or has run the key. */
pleach_status pl_marker_exists(bool *out, const pl_tree *rows, uint64_t action);

/* The earliest commit of the state that makes a derived row; {0} if none does. */
pleach_status pl_marker_find(pl_stamp *out, const pl_tree *rows, pl_label label);

/* The wall-clock time of a copy that has made a default. */
pleach_status pl_marker_time(uint64_t *out, const pl_tree *rows, uint64_t action, pl_stamp copy);

/* Adds the commits that are copies of the action, perhaps several times each. */
pleach_status pl_marker_copies(pl_stamps *out, const pl_tree *rows, uint64_t action);

#endif
