#include "engine/history/commit_lookup.h"

#include "engine/history/revparse.h"
#include "engine/store/store.h"

static pleach_status require_in_txn(pleach *txn, const pl_target *current_ref, pl_place place)
{
    const pl_commit *own = &txn->txn.commit;
    pl_version had = {0};
    /* The transaction's view may be older than its own buffered commits, which it has too. */
    pleach_status rc = current_ref ? pl_version_copy(&had, &current_ref->version)
                                   : pl_stored_version(&had, &txn->view->tx, PL_MAIN);
    bool has = pl_version_has(&had, place) || place.writer == own->id.writer;
    pl_version_dispose(&had);
    if (rc != PLEACH_OK || has) return rc;
    return PL_FAIL(PLEACH_EINVAL, "that commit is not part of what is being written to");
}

pleach_status pl_commit_lookup(pl_commit *out, pl_run *run, pleach *txn, const char *name)
{
    pl_store *store = txn->store;
    pl_place place;
    pl_kv_txn tx;
    *run = (pl_run){0};
    PL_TRY(pleach_flush(pl_store_handle(store)));
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
    pleach_status rc = pl_revparse_commit(&place, &tx, pl_store_ref(store), name);
    if (rc == PLEACH_OK)
        rc = require_in_txn(txn, pl_store_ref(store)->kind ? &txn->view->target : NULL, place);
    if (rc == PLEACH_OK) rc = pl_dag_run(run, &tx, place);
    pl_kv_txn_end(&tx);
    PL_TRY(rc);
    pl_run_reader reader = pl_run_read(run, false);
    while (reader.commit.id.sequence < place.sequence && pl_run_next(&reader))
        continue;
    *out = reader.commit;
    return PLEACH_OK;
}

pl_ancestry pl_handle_ancestry(const pleach *handle)
{
    return (pl_ancestry){pl_dot_leads_to, &handle->view->tx};
}
