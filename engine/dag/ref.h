/* A version together with its state. Main has one, and so has each ref: a branch, a tag, or a
 * version that the store keeps for itself. */
#ifndef PL_DAG_REF_H
#define PL_DAG_REF_H

#include "engine/commit/run.h"
#include "engine/commit/version.h"
#include "storage/lmdb/kv_txn.h"
#include "storage/tree/node.h"

typedef struct pl_target {
    pl_id root;
    pl_id merge_history; /* Replaced rows that merges still need. It is no part of the state's hash.
                          */
    uint64_t commits;    /* Collected ones too. */
    uint64_t time;       /* The latest timestamp. */
    uint64_t epoch;      /* Of main: how many state transfers it has taken. */
    pl_commit_ids heads; /* Sorted by hash. */
    pl_version version;  /* Of a ref. Main's is in the chains. */
} pl_target;

typedef enum pl_ref_kind {
    PL_MAIN_REF = 0,
    PL_BRANCH = 'b',
    PL_TAG = 't',
    PL_CHECKPOINT = 'c', /* Shortens the way to old versions, while history is long. */
    /* These have no state. */
    PL_BASE = 'e',    /* Contains all that is collected. Its heads link the rest to that. */
    PL_ORIGINAL = 'o' /* Where this store was copied from another. `time` is when. */
} pl_ref_kind;

/* `{0}` is main. */
typedef struct pl_ref {
    pl_ref_kind kind;
    char name[PLEACH_MAX_NAME_SIZE + 1];
} pl_ref;

#define PL_REF(ref_kind) (&(pl_ref){.kind = (ref_kind)})

/* Starts the names of the tags that keep a state which may have had what main now lacks. */
#define PL_DIVERGED_TAG "diverged-"

static inline bool pl_ref_has_diverged(const pl_ref *ref)
{
    return ref->kind == PL_TAG && strncmp(ref->name, PL_DIVERGED_TAG, strlen(PL_DIVERGED_TAG)) == 0;
}

/* Dispose of `out` also after a failure. Where there is no such ref, or no commit yet, it is
 * {0}. */
pleach_status pl_target_load(pl_target *out, pl_kv_txn *tx, const pl_ref *ref);

/* The same, with `version` also for main. */
pleach_status pl_target_load_whole(pl_target *out, pl_kv_txn *tx, const pl_ref *ref);

/* The caller has moved the references to the trees. */
pleach_status pl_target_save(pl_kv_txn *tx, const pl_ref *ref, const pl_target *target);

/* These two move them. */
pleach_status pl_ref_set(pl_kv_txn *tx, const pl_ref *ref, const pl_target *target);
pleach_status pl_ref_delete(pl_kv_txn *tx, const pl_ref *ref);

pleach_status pl_checkpoint_set(pl_kv_txn *tx, const pl_target *main);

void pl_target_write(pl_buf *out, const pl_target *target, bool with_version);
pleach_status pl_target_read(pl_target *out, pl_reader *reader);
void pl_target_dispose(pl_target *target);

typedef struct pl_ref_entry {
    pl_ref ref;
    pl_target target;
} pl_ref_entry;

typedef PL_ARRAY(pl_ref_entry) pl_refs;

/* By kind and name, without main. Dispose of `out` also after a failure. */
pleach_status pl_refs_load(pl_refs *out, pl_kv_txn *tx);
void pl_refs_dispose(pl_refs *refs);

/* Counts in a run whose commits are all new, from its start up to `last`, which is at `place`. */
pleach_status pl_target_advance(pl_target *target, const pl_run *run, const pl_commit *last,
                                pl_place place);

/* The hash of the group's first commit. `*found` is false before the store has joined one. */
pleach_status pl_group_load(pl_hash *out, bool *found, pl_kv_txn *tx);
pleach_status pl_group_save(pl_kv_txn *tx, const uint8_t group[PLEACH_HASH_SIZE]);

#endif
