/* Edits that a type has accepted, and puts in the drafts only when something else needs those. That
 * lets it gather many small ones, such as keystrokes, into one. A batch has one set at a time. */
#ifndef PL_STORE_DEFERRED_H
#define PL_STORE_DEFERRED_H

#include "engine/store/handle.h"

typedef struct pl_deferred_class {
    size_t size; /* Of a struct that starts with a pl_deferred, and is {0} at first. */

    /* Makes those that a transaction has gathered its edits. */
    pleach_status (*write)(void *deferred, pleach *txn);

    /* Puts those that are commits already in the drafts. After a failure it still has them. */
    pleach_status (*apply)(void *deferred, pl_state *state);
    void (*dispose)(void *deferred);
} pl_deferred_class;

typedef struct pl_deferred {
    const pl_deferred_class *kind;
    bool is_open;    /* It may take more. Any other write ends that. */
    bool is_pending; /* It has some that the drafts lack. */
} pl_deferred;

/* For the type, after an ordinary edit: the set of that kind. NULL if there is no memory. */
void *pl_deferred_get(pleach *txn, const pl_deferred_class *kind);

/* The set of that kind, if it can take an edit of `db` at once; otherwise NULL. For a buffered
 * store, where each edit is a commit, this takes the store's mutex. End with pl_deferred_leave().
 */
void *pl_deferred_enter(pleach *db, const pl_deferred_class *kind);
void pl_deferred_leave(pleach *db);

/* Between those two, for a store. The type gives the next commit its delta, and appends it. */
pl_state *pl_deferred_state(pl_store *store);
pl_commit pl_deferred_next_commit(pl_store *store);
pleach_status pl_deferred_append(pl_store *store, pl_commit *commit);

/* These bring the drafts up to date. A failure of the first fails the transaction. The second needs
 * the store's mutex, and changes nothing if it fails. */
pleach_status pl_deferred_write(pleach *txn);
pleach_status pl_deferred_apply(pl_store *store);

/* Both accept a set that is NULL. */
void pl_deferred_close(pl_deferred *deferred);
void pl_deferred_free(pl_deferred **deferred);

#endif
