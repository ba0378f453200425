#include "engine/transfer/staging.h"

#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/state.h"

#include <sodium.h>
#include <stdlib.h>

typedef PL_ARRAY(pl_place) places;

/* The commit before the first that is retained. Its hash is known only if it is a cut. */
static pleach_commit_id start_of(const pl_chain *chain)
{
    if (chain->cut.id.sequence) return chain->cut.id;
    return (pleach_commit_id){chain->tip.id.writer, chain->first - 1, {0}};
}

static bool starts_chain(const pl_run *run, const pl_chain *chain)
{
    if (chain->cut.id.sequence) return pl_same_commit(&run->previous, &chain->cut.id);
    return run->previous.sequence + 1 == chain->first &&
           (run->previous.sequence ||
            memcmp(run->previous.hash, &chain->device, sizeof chain->device) == 0);
}

static pleach_status list_run(pl_record record, void *context)
{
    pl_reader key = pl_reader_of(record.key);
    pl_place last = pl_run_key_read(&key);
    PL_TRY(pl_meta_parsed(&key, "a snapshot's history"));
    return PL_PUSH((places *)context, last);
}

static pleach_status load(pl_run *out, pl_kv_txn *tx, pl_table table, pl_place last)
{
    pl_run_key key;
    pl_bytes record;
    *out = (pl_run){0};
    PL_TRY(pl_kv_get(&record, tx, table, pl_run_key_of(&key, last)));
    return pl_as_damage(pl_run_decode(out, record));
}

/* The sender may have collected the front of the run meanwhile. */
static pleach_status fit_first(bool *fits, pl_kv_txn *tx, pl_table table, pl_place last,
                               const pl_chain *chain)
{
    pl_run run, rest = {0};
    pleach_status rc = load(&run, tx, table, last);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, start_of(chain).sequence);
    *fits = rc == PLEACH_OK && starts_chain(&rest, chain);
    if (*fits && rest.count < run.count) rc = pl_run_put(tx, table, last, &rest, PL_NO_KEY);
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}

/* The runs of one chain follow on from each other, so those that are kept do too. */
static pleach_status keep_or_drop(pl_staging *staging, pl_kv_txn *tx, pl_table table, pl_place last,
                                  const pl_manifest *manifest)
{
    const pl_chain *chain = pl_chains_find(&manifest->chains, last);
    pl_run_key key;
    if (chain && last.sequence > start_of(chain).sequence &&
        last.sequence <= chain->tip.id.sequence) {
        pleach_commit_id *reached = &staging->reached.items[chain - manifest->chains.items];
        bool fits = reached->sequence > start_of(chain).sequence;
        if (!fits) PL_TRY(fit_first(&fits, tx, table, last, chain));
        if (fits) reached->sequence = last.sequence;
        if (fits) return PLEACH_OK;
    }
    return pl_kv_delete(tx, table, pl_run_key_of(&key, last));
}

static pleach_status drop_chain(pl_kv_txn *tx, pl_table table, const pl_chain *chain)
{
    pl_run_key key;
    for (;;) {
        pl_record first;
        PL_TRY(pl_kv_seek(&first, tx, table, pl_run_key_of(&key, pl_chain_place(chain, 0)),
                          PL_CHAIN_KEY_SIZE));
        if (first.key.size != sizeof key) return PLEACH_OK;
        memcpy(&key, first.key.data, sizeof key);
        PL_TRY(pl_kv_delete(tx, table, pl_bytes_of(&key, sizeof key)));
    }
}

/* What another sender left may be a different fork under the same number. This one would then take
 * it for the fork that it is, and leave that out. */
static pleach_status find_hash(pleach_commit_id *reached, pl_kv_txn *tx, pl_table table,
                               const pl_manifest *manifest, const pl_chain *chain)
{
    pl_run run;
    if (reached->sequence == start_of(chain).sequence) return PLEACH_OK;
    pleach_status rc = load(&run, tx, table, pl_chain_place(chain, reached->sequence));
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    bool fits = rc == PLEACH_OK && pl_manifest_find(manifest, &run.last) == chain;
    *reached = fits ? run.last.id : start_of(chain);
    pl_run_dispose(&run);
    return rc != PLEACH_OK || fits ? rc : drop_chain(tx, table, chain);
}

pleach_status pl_staging_start(pl_staging *staging, pl_kv_txn *tx, const pl_manifest *manifest)
{
    const pl_chains *chains = &manifest->chains;
    places left = {0};
    pl_table table;
    staging->reached.count = 0;
    for (size_t i = 0; i < chains->count; i++)
        PL_TRY(PL_PUSH(&staging->reached, start_of(&chains->items[i])));
    PL_TRY(pl_dag_spare_table(&table, tx));
    pleach_status rc = pl_kv_each(tx, table, PL_NO_KEY, list_run, &left);
    for (size_t i = 0; i < left.count && rc == PLEACH_OK; i++)
        rc = keep_or_drop(staging, tx, table, left.items[i], manifest);
    free(left.items);
    PL_TRY(rc);
    for (size_t i = 0; i < chains->count; i++)
        PL_TRY(find_hash(&staging->reached.items[i], tx, table, manifest, &chains->items[i]));
    randombytes_buf(staging->claim, sizeof staging->claim);
    return pl_meta_put(tx, PL_META_STAGING, PL_NO_KEY,
                       pl_bytes_of(staging->claim, sizeof staging->claim));
}

static pleach_status require_claim(const pl_staging *staging, pl_kv_txn *tx)
{
    pl_bytes claim;
    PL_TRY(pl_meta_get(&claim, tx, PL_META_STAGING, PL_NO_KEY));
    if (pl_bytes_equal(claim, pl_bytes_of(staging->claim, sizeof staging->claim))) return PLEACH_OK;
    return PL_FAIL(PLEACH_EUNREACHABLE,
                   "another snapshot, or a collection, came between: sync again");
}

static pleach_status check_edit(const pl_edit *edit, pl_bytes row, void *types)
{
    (void)row;
    return pl_edit_check(types, edit);
}

static pleach_status verify(const pl_run *run, const pl_chain *chain, const pl_types *types)
{
    if (!pl_is_signed(run->signature, &chain->device, PL_SIGNS_COMMIT, run->last.id.hash))
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit is wrongly signed");
    if (run->last.time > chain->tip.time ||
        (pl_same_commit(&run->last.id, &chain->tip.id) && run->last.time != chain->tip.time))
        return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's manifest misdates a commit");
    for (pl_run_reader reader = pl_run_read(run, false); pl_run_next(&reader);)
        PL_TRY(pl_edits_each(&reader.commit, check_edit, (void *)types));
    return PLEACH_OK;
}

/* A sender that does not know how far the chain has come starts it again. */
static pleach_status file_run(pl_staging *staging, pl_kv_txn *tx, const pl_manifest *manifest,
                              const pl_chain *chain, const pl_run *run, pl_bytes record)
{
    pleach_commit_id *reached = &staging->reached.items[chain - manifest->chains.items];
    pl_table table;
    PL_TRY(pl_dag_spare_table(&table, tx));
    if (starts_chain(run, chain))
        PL_TRY(drop_chain(tx, table, chain));
    else if (reached->sequence == start_of(chain).sequence ||
             !pl_same_commit(&run->previous, reached))
        return PLEACH_OK;
    *reached = run->last.id;
    return pl_run_put(tx, table, pl_chain_place(chain, reached->sequence), run, record);
}

pleach_status pl_staging_add(pl_staging *staging, pl_kv_txn *tx, const pl_manifest *manifest,
                             const pl_types *types, pl_bytes record)
{
    pl_run run;
    PL_TRY(require_claim(staging, tx));
    pleach_status rc = pl_run_decode(&run, record);
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    const pl_chain *chain = rc == PLEACH_OK ? pl_manifest_find(manifest, &run.last) : NULL;
    if (chain)
        rc = verify(&run, chain, types);
    else if (rc == PLEACH_OK)
        rc = PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's history has a commit that is not in it");
    if (rc == PLEACH_OK) rc = file_run(staging, tx, manifest, chain, &run, record);
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_staging_require_all(const pl_staging *staging, pl_kv_txn *tx,
                                     const pl_manifest *manifest)
{
    PL_TRY(require_claim(staging, tx));
    for (size_t i = 0; i < manifest->chains.count; i++)
        if (!pl_same_commit(&staging->reached.items[i], &manifest->chains.items[i].tip.id))
            return PL_FAIL(PLEACH_EUNREACHABLE,
                           "a part of the snapshot's history is missing: sync again");
    return PLEACH_OK;
}

pleach_status pl_staging_discard(pl_kv_txn *tx)
{
    pl_bytes claim;
    pl_table table;
    PL_TRY(pl_meta_get(&claim, tx, PL_META_STAGING, PL_NO_KEY));
    if (!claim.data) return PLEACH_OK;
    PL_TRY(pl_dag_spare_table(&table, tx));
    PL_TRY(pl_kv_clear(tx, table));
    return pl_meta_delete(tx, PL_META_STAGING, PL_NO_KEY);
}
