/* A tree being edited in memory. It is a copy-on-write B-tree over the stored nodes, in whatever
 * shape the edits leave it; saving gives the edited parts their canonical shape. Only one thread
 * edits, while others may read versions that it has frozen. */
#ifndef PL_TREE_DRAFT_H
#define PL_TREE_DRAFT_H

#include "storage/base/arena.h"
#include "storage/tree/cursor.h"

#define PL_CAPACITY_STEP PL_TUNED(8, 2)

typedef struct pl_draft {
    pl_tree tree; /* The current version. */
    uint64_t edits;
    uint64_t epoch; /* Nodes of an earlier one belong to frozen versions too. */
    pl_arena arena;
    PL_ARRAY(pl_node *) pinned; /* Stored nodes that the draft's entries point into. */
    size_t pinned_footprint;
    uint8_t *typing; /* Room for text, so that what is typed in a row lies in a row. */
    size_t typing_room;
    pl_node *replaced; /* Nodes that only frozen versions use. */
    pl_node *spare[PL_MAX_ENTRIES / PL_CAPACITY_STEP + 1];
} pl_draft;

void pl_draft_init(pl_draft *draft, pl_kv_txn *tx, const pl_id *root);
void pl_draft_dispose(pl_draft *draft);

/* Starts a new draft from the version that `earlier` has, which must stay as it is meanwhile. */
void pl_draft_follow(pl_draft *draft, const pl_draft *earlier);

size_t pl_draft_footprint(const pl_draft *draft);

/* After a failure, restore a frozen version or dispose of the draft. */
pleach_status pl_draft_put(pl_draft *draft, pl_bytes key, pl_bytes value);
pleach_status pl_draft_delete(pl_draft *draft, pl_bytes key); /* Absence is no error. */

/* Loads only the nodes at the two ends, however many rows lie between. */
pleach_status pl_draft_delete_prefix(pl_draft *draft, pl_bytes prefix);

/* Puts the value of `row`, which is of any tree, and no rope that is being edited. A stored value
 * is shared and not read, so it must stay stored until the draft is saved. */
pleach_status pl_draft_copy_row(pl_draft *draft, pl_bytes key, const pl_entry *row);

/* The same for a value that is no rope, with `prefix` in front. The result is not the tree that its
 * rows determine, so this is not for a state. */
pleach_status pl_draft_copy_prefixed(pl_draft *draft, pl_bytes key, pl_bytes prefix,
                                     const pl_entry *row);

/* The current version, which later edits leave alone. `only` promises that the versions frozen
 * before are no longer read, so that their nodes can be used again. */
pl_tree pl_draft_freeze(pl_draft *draft, bool only);

/* Goes back to the version that was frozen last. */
void pl_draft_restore(pl_draft *draft, const pl_tree *frozen);

#endif
