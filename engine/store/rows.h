/* A transaction's edits: each goes to the delta, for the peers, and to the draft, for reading. */
#ifndef PL_STORE_ROWS_H
#define PL_STORE_ROWS_H

#include "engine/store/handle.h"

/* Fails if `handle` is a transaction that has ended or has failed, or was made before fork(). */
pleach_status pl_txn_usable(const pleach *handle);

/* Has the rest of the transaction fail with `status`, which it returns. */
pleach_status pl_txn_fail(pleach *txn, pleach_status status);

/* One operation's use of a transaction: `db` itself, or one of its own. */
typedef struct pl_write {
    pleach *txn;
    bool own;
    uint64_t edits_before;
} pl_write;

pleach_status pl_write_begin(pl_write *write, pleach *db);

/* Takes the operation's result. One that failed halfway fails the transaction. */
pleach_status pl_write_end(const pl_write *write, pleach_status status);

/* Adds an edit to the commit, and leaves the drafts to the caller. */
pleach_status pl_txn_record(pleach *handle, const pl_edit *edit);

/* Whether the commit is to carry an old value of this size. Otherwise it removes it by name. */
bool pl_txn_carries(pleach *handle, uint64_t size);

/* The engine adds the row id to `key`. */
pleach_status pl_row_create(pleach *txn, pl_bytes key, pl_bytes value);
pleach_status pl_row_change(pleach *txn, pl_bytes key, pl_bytes before, pl_bytes after);

/* Deletes the row at the transaction's cursor, immutable or not, and moves on to the next. */
pleach_status pl_row_remove(pleach *txn);

/* Removes the rows whose keys start with `prefix`. */
pleach_status pl_rows_remove(pleach *txn, pl_bytes prefix);

#endif
