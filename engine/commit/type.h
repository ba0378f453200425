/* How a data type plugs into the engine, which knows none of them by name. */
#ifndef PL_COMMIT_TYPE_H
#define PL_COMMIT_TYPE_H

#include "engine/commit/key.h"
#include "engine/commit/pending.h"
#include "engine/commit/version.h"
#include "storage/tree/draft.h"

/* A commit of a known writer. The salt tells apart two chains that share a sequence number. */
typedef struct pl_dot {
    uint64_t sequence;
    uint32_t salt;
} pl_dot;

/* A writer's commits form a line, or a tree if its store was once rolled back. */
typedef struct pl_ancestry {
    /* Whether `later` is `earlier` or follows from it. */
    pleach_status (*leads_to)(bool *out, void *context, uint64_t writer, pl_dot earlier,
                              pl_dot later);
    void *context;
} pl_ancestry;

/* An incoming change to a cell. `before` is also the value in the lowest common ancestor. */
typedef struct pl_cell_merge {
    pl_bytes row_key;
    pl_bytes before, ours, after; /* Empty where the cell is absent. */
    pl_ancestry ancestry;
} pl_cell_merge;

/* A cell in two states that have no common ancestor to read. */
typedef struct pl_cell_states {
    pl_bytes key, row_key; /* The whole, and the type's part. */
    pl_bytes cells[2];
    const pl_tree *kept; /* What `keep` has put aside. */
    pl_ancestry ancestry;
    bool (*has)(const void *side, uint64_t writer, pl_dot commit);
    const void *sides[2];
} pl_cell_states;

struct pl_edit;
typedef struct pl_state pl_state;
typedef struct pl_conflict pl_conflict;

/* A row in the merge history starts with the time and writer of the commit that replaced it. */
#define PL_REPLACER_SIZE (PL_TIME_SIZE + 8)

typedef struct pl_pruning {
    const pl_tree *state;
    pl_draft *merge_history;
    pl_bytes object_key; /* The key of the object's data rows, without their row ids. */
    bool (*is_collected)(void *context, uint64_t writer, uint64_t time);
    void *context;
    bool may_wait; /* If the object has an edit that is not collected, so will come up again. */
} pl_pruning;

/* How far a resolution departs from the history before it. */
typedef enum pl_departure {
    PL_REVERSIBLE,   /* Undoing its edits gives the version without it and the superseded edits. */
    PL_IRREVERSIBLE, /* It has changed more than its edits tell. */
    PL_BY_STATE      /* That may also be so for objects that it does not name. */
} pl_departure;

/* For a type whose edits are operations that only it can read, such as a text's splices. Each of
 * its objects has one data row, which the type keeps up to date. */
typedef struct pl_operations {
    bool (*is_valid)(const struct pl_operations *self, pl_bytes operation);

    /* Merges those that the commit at `place` makes on one object. PLEACH_ECOLLECTED if that takes
     * history that is gone, or if they are a resolution's; PLEACH_EPROTOCOL if one is malformed;
     * PLEACH_EDIVERGED if one does not fit. Only after the first is the state as before. */
    pleach_status (*merge)(pl_state *state, const pl_pending_edit *edits, size_t count,
                           pl_place place);

    /* Takes those of any number of commits out of one object, for an old version. */
    pleach_status (*undo)(pl_state *state, const pl_pending_edit *edits, size_t count);

    /* Empties the object whose row is at the transaction's cursor, and moves on to the next row. */
    pleach_status (*clear)(pleach *txn);

    /* A marker is an operation that makes its commit a resolution. */
    bool (*read_marker)(pl_departure *out, pl_bytes operation);
    void (*write_marker)(pl_buf *out, pl_departure departure);
} pl_operations;

typedef struct pl_type {
    bool nests;       /* Its objects have children. */
    bool never_empty; /* It has no presence rows. */

    /* Whether the type could have written this data row. An immutable row's key comes without its
     * row id. NULL for a type with presence rows only. */
    pleach_status (*check_row)(bool *valid, pl_bytes row_key, pl_bytes value);

    /* Puts the merged cell in `out`. NULL for a type of immutable rows, which merge as a set. */
    pleach_status (*merge)(pl_buf *out, const pl_cell_merge *merge);

    size_t cell_key_size; /* Data rows with another size of the type's own key are immutable. */
    /* The same without an ancestor. */
    pleach_status (*merge_states)(pl_buf *out, const pl_cell_states *states);

    /* Puts aside in the merge history what a merge without an ancestor needs of an edit that is
     * being collected. With `all`, it keeps whatever may help, for one merge. */
    pleach_status (*keep)(pl_draft *merge_history, const struct pl_edit *edit,
                          const pl_commit *commit, bool all);

    /* For a type that lists its children in rows of its own. If the encoded path is one of them,
     * takes it out of those. The child's rows stay. */
    pleach_status (*unlink_child)(pleach *txn, pl_bytes path);

    const pl_operations *operations; /* NULL for a type whose edits are of rows. */

    /* For a type that keeps merge history: operations, or else the rows that have been replaced.
     * This drops what one object no longer needs. */
    pleach_status (*prune)(const pl_pruning *pruning);

    /* And this writes the edits that settle one object, where that history is gone. */
    pleach_status (*resolve)(const pl_conflict *conflict);
} pl_type;

/* Indexed by the number that row keys carry. */
typedef struct pl_types {
    const pl_type *const *by_number;
    size_t count;
    /* What the types keep for each open store. */
    pleach_status (*new_context)(void **out);
    void (*free_context)(void *context);
} pl_types;

static inline const pl_type *pl_type_find(const pl_types *types, unsigned number)
{
    return number < types->count ? types->by_number[number] : NULL;
}

/* A number up to this that no type has is a later release's. Its rows are immutable ones, so they
 * can be stored, merged and passed on without its code. */
#define PL_LAST_TYPE 63

static inline bool pl_type_is_unknown(const pl_types *types, unsigned number)
{
    return number && number <= PL_LAST_TYPE && !pl_type_find(types, number);
}

/* The type of a data row; NULL for a presence row, or one of the engine's own. */
static inline const pl_type *pl_type_of_row(const pl_types *types, pl_bytes key)
{
    pl_row_key split;
    return pl_row_key_split(&split, key) && split.is_data ? pl_type_find(types, split.type) : NULL;
}

/* `type` is that of pl_type_of_row(). */
static inline bool pl_is_cell(const pl_type *type, pl_bytes key)
{
    pl_row_key split;
    return type && type->merge && pl_row_key_split(&split, key) &&
           split.rest.size == type->cell_key_size;
}

/* The key that stands for the object of a data row that has merge history. */
static inline pl_bytes pl_object_key_of(const pl_type *type, pl_bytes row)
{
    return type->operations ? row : pl_without_row_id(row);
}

#endif
