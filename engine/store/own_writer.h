/* What a store records of its own writing, and of being a copy. */
#ifndef PL_STORE_OWN_WRITER_H
#define PL_STORE_OWN_WRITER_H

#include "engine/dag/meta.h"
#include "engine/dag/ref.h"

/* The writer that a ref, by its name, last committed with. */
typedef struct pl_own_writer {
    uint64_t fingerprint;
    pleach_commit_id tip; /* Sequence 0 if there is none. */
} pl_own_writer;

pleach_status pl_own_writer_load(pl_own_writer *out, pl_kv_txn *tx, pl_meta_kind kind,
                                 pl_bytes key);
pleach_status pl_own_writer_save(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key,
                                 const pl_own_writer *writer);

/* Two copies of a group's only member would each collect what the other lacks, and could never
 * merge again. So the one that can tell it is a copy holds its horizon here for a while. */
pleach_status pl_original_note_copy(pl_kv_txn *tx);

/* Whether the target of PL_ORIGINAL still holds the horizon. `now` is by the ordering clock, which
 * goes on evenly when the wall clock is set. */
bool pl_original_is_awaited(const pl_target *original, uint64_t now);

#endif
