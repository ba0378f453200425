/* Labelling a transaction's edits. One with a key is a copy of the action that its key and all its
 * additions amount to. What it removes, and where in a sequence it writes, depend on what its store
 * has seen, so they are left out of that. */
#ifndef PL_STORE_LABELS_H
#define PL_STORE_LABELS_H

#include "engine/store/handle.h"

/* In a transaction's `label`: each edit takes its number from the row that it concerns. */
#define PL_NUMBER_BY_ROW UINT64_MAX

static inline bool pl_txn_is_once(const pleach *txn)
{
    return txn->txn.once.key && txn->txn.label.action;
}

/* The label of an edit of a row. In a transaction with a key, a new row is derived. */
pl_label pl_txn_label_row(pleach *txn, const pl_edit *edit);

/* That of an operation on `count` elements, which are `content`. */
pl_label pl_txn_label_operation(pleach *txn, pl_bytes object_key, pl_bytes content, uint64_t count,
                                bool removes);

/* Whether the row is one that this transaction has derived from its key. */
bool pl_txn_has_derived(const pleach *txn, pl_bytes row);

/* A pl_edit_fn for markers, with a transaction that labels nothing at the time. */
pleach_status pl_txn_add_marker(const pl_edit *edit, pl_bytes row, void *txn);

/* Takes two byte strings into the digest. */
void pl_once_digest(pl_once *once, pl_bytes key, pl_bytes value);

/* Makes it a run of `key`. PLEACH_EEXISTS if it has seen one. */
pleach_status pl_once_start(pleach *txn, const char *key);

/* Gives the edits the action that they amount to, and adds the markers. The drafts are then out of
 * date, so the commit must be flushed and replayed. */
pleach_status pl_once_finish(pl_txn *txn);

#endif
