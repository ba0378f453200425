/* Merging a state transfer into main. */
#ifndef PL_TRANSFER_INSTALL_H
#define PL_TRANSFER_INSTALL_H

#include "engine/group/admission.h"
#include "engine/reconcile/manifest.h"
#include "engine/store/store.h"

typedef struct pl_install {
    const pl_manifest *manifest; /* Its objects and its history are all here. */
    const pl_source *source;
    bool may_commit;                    /* As for pl_reconcile(). */
    bool has_diverged;                  /* The caller may know, and is told. */
    char tag[PLEACH_MAX_NAME_SIZE + 1]; /* Set if main as it was is kept under one. */
} pl_install;

/* Whether a state has come by a healing, so that its commits may give another. */
pleach_status pl_merge_history_is_healed(bool *out, const pl_tree *merge_history);

/* Afterwards main has the commits of both. They keep their identity, so they count once by
 * whichever route they spread. If the commits were the same, it has the state transfer's state. */
pleach_status pl_install_transfer(pl_install *install, pl_kv_txn *tx, pl_store *store);

#endif
