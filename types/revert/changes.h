/* What the commits that are to be reverted did, sorted by slot: the rows of one register, flag, set
 * element, entry, user-defined object or cell. */
#ifndef PL_REVERT_CHANGES_H
#define PL_REVERT_CHANGES_H

#include "engine/commit/delta.h"
#include "engine/commit/key.h"
#include "engine/commit/pending.h"
#include "engine/commit/version.h"
#include "storage/tree/draft.h"
#include "types/revert/plan.h"

typedef struct pl_change pl_change;

/* A row that the commits made or deleted. */
typedef struct pl_changed_row {
    pl_change *creator; /* NULL if it was there before. It then has its value. */
    pl_bytes value;
    bool stays_deleted; /* Some other commit has deleted it too. */
    bool is_restored;
} pl_changed_row;

typedef struct pl_deletion {
    pl_changed_row *row;
    pl_label label; /* For bringing it back. */
    struct pl_deletion *next;
} pl_deletion;

typedef struct pl_creation {
    pl_bytes key;
    pl_label label; /* For deleting it. */
    struct pl_creation *next;
} pl_creation;

/* What one commit did to a slot, or one edit to a cell. */
struct pl_change {
    pl_change *earlier, *later;
    pl_place commit;
    pl_label label;  /* Its revert's action, and the number of `created` or of the cell's edit. */
    bool has_copies; /* It stands for several copies of one action. */
    pl_deletion *deleted;      /* The last first. */
    pl_bytes created;          /* The key of the row that the commit left, if any. */
    pl_creation *also_created; /* Beside that, if it brought several back, or has copies. */
    pl_bytes before, after;    /* Of a cell, or of a user-defined object. */
    bool has_values;
    bool is_resolved; /* Its rows only restate what was there. */
    bool is_all_own;  /* It has replaced nothing that would have to come back. */
};

typedef struct pl_slot {
    pl_bytes key;
    pl_row_key parts;
    pl_change *latest;
    pl_change *other_removals; /* Of a cell, by the commits that stay. */
} pl_slot;

/* Starts as {0}, with `plan` set. */
typedef struct pl_changes {
    pl_plan *plan;
    pl_arena arena;
    pl_draft slots, rows; /* From a key to the address of its pl_slot, and of its pl_changed_row. */
    pl_pending_edits splices;
} pl_changes;

/* Takes in what the plan undoes. */
pleach_status pl_changes_gather(pl_changes *changes);

/* A pl_commit_fn for the commits that stay, after that. What they have deleted stays deleted. */
pleach_status pl_changes_add_other(const pl_commit *commit, pl_place place, void *changes);

void pl_changes_dispose(pl_changes *changes);

typedef pleach_status (*pl_slot_fn)(const pl_slot *slot, void *context);
pleach_status pl_slots_each(const pl_changes *changes, pl_slot_fn visit, void *context);

bool pl_is_entry(const pl_row_key *key);
/* Whether it is a counter's immutable row. */
bool pl_is_amount(const pl_row_key *key);

#endif
