#include "engine/transfer/staging.h"

#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/state.h"

#include <sodium.h>
#include <stdlib.h>

typedef PL_ARRAY(pl_place) places;

/* The commit before the first that is retained. Its hash is known only if it is a cut. */
static pleach_commit_id start_of(const pl_strand *strand)
{
    if (strand->cut.id.sequence) return strand->cut.id;
    return (pleach_commit_id){strand->tip.id.writer, strand->first - 1, {0}};
}

static bool starts_strand(const pl_run *run, const pl_strand *strand)
{
    if (strand->cut.id.sequence) return pl_same_commit(&run->previous, &strand->cut.id);
    return run->previous.sequence + 1 == strand->first &&
           (run->previous.sequence ||
            memcmp(run->previous.hash, &strand->device, sizeof strand->device) == 0);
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
                               const pl_strand *strand)
{
    pl_run run, rest = {0};
    pleach_status rc = load(&run, tx, table, last);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, start_of(strand).sequence);
    *fits = rc == PLEACH_OK && starts_strand(&rest, strand);
    if (*fits && rest.count < run.count) rc = pl_run_put(tx, table, last, &rest, PL_NO_KEY);
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}

/* The runs of one strand follow on from each other, so those that are kept do too. */
static pleach_status keep_or_drop(pl_intake *intake, pl_kv_txn *tx, pl_table table, pl_place last,
                                  const pl_manifest *manifest)
{
    const pl_strand *strand = pl_strands_find(&manifest->strands, last);
    pl_run_key key;
    if (strand && last.sequence > start_of(strand).sequence &&
        last.sequence <= strand->tip.id.sequence) {
        pleach_commit_id *reached = &intake->reached.items[strand - manifest->strands.items];
        bool fits = reached->sequence > start_of(strand).sequence;
        if (!fits) PL_TRY(fit_first(&fits, tx, table, last, strand));
        if (fits) reached->sequence = last.sequence;
        if (fits) return PLEACH_OK;
    }
    return pl_kv_delete(tx, table, pl_run_key_of(&key, last));
}

static pleach_status find_hash(pleach_commit_id *reached, pl_kv_txn *tx, pl_table table,
                               const pl_strand *strand)
{
    pl_run run;
    if (reached->sequence == start_of(strand).sequence) return PLEACH_OK;
    pleach_status rc = load(&run, tx, table, pl_strand_place(strand, reached->sequence));
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    *reached = run.last.id;
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_intake_start(pl_intake *intake, pl_kv_txn *tx, const pl_manifest *manifest)
{
    const pl_strands *strands = &manifest->strands;
    places left = {0};
    pl_table table;
    intake->reached.count = 0;
    for (size_t i = 0; i < strands->count; i++)
        PL_TRY(PL_PUSH(&intake->reached, start_of(&strands->items[i])));
    PL_TRY(pl_log_spare_table(&table, tx));
    pleach_status rc = pl_kv_each(tx, table, PL_NO_KEY, list_run, &left);
    for (size_t i = 0; i < left.count && rc == PLEACH_OK; i++)
        rc = keep_or_drop(intake, tx, table, left.items[i], manifest);
    free(left.items);
    PL_TRY(rc);
    for (size_t i = 0; i < strands->count; i++)
        PL_TRY(find_hash(&intake->reached.items[i], tx, table, &strands->items[i]));
    randombytes_buf(intake->claim, sizeof intake->claim);
    return pl_meta_put(tx, PL_META_INTAKE, PL_NO_KEY,
                       pl_bytes_of(intake->claim, sizeof intake->claim));
}

static pleach_status require_claim(const pl_intake *intake, pl_kv_txn *tx)
{
    pl_bytes claim;
    PL_TRY(pl_meta_get(&claim, tx, PL_META_INTAKE, PL_NO_KEY));
    if (pl_bytes_equal(claim, pl_bytes_of(intake->claim, sizeof intake->claim))) return PLEACH_OK;
    return PL_FAIL(PLEACH_EUNREACHABLE,
                   "another snapshot, or a collection, came between: sync again");
}

static pleach_status check_edit(const pl_edit *edit, pl_bytes row, void *types)
{
    (void)row;
    return pl_edit_check(types, edit);
}

static pleach_status verify(const pl_run *run, const pl_strand *strand, const pl_types *types)
{
    if (!pl_is_signed(run->signature, &strand->device, PL_SIGNS_COMMIT, run->last.id.hash))
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit is wrongly signed");
    if (run->last.time > strand->tip.time ||
        (pl_same_commit(&run->last.id, &strand->tip.id) && run->last.time != strand->tip.time))
        return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's manifest misdates a commit");
    for (pl_run_reader reader = pl_run_read(run, false); pl_run_next(&reader);)
        PL_TRY(pl_edits_each(&reader.commit, check_edit, (void *)types));
    return PLEACH_OK;
}

static pleach_status drop_strand(pl_kv_txn *tx, pl_table table, const pl_strand *strand)
{
    pl_run_key key;
    for (;;) {
        pl_record first;
        PL_TRY(pl_kv_seek(&first, tx, table, pl_run_key_of(&key, pl_strand_place(strand, 0)),
                          PL_STRAND_KEY_SIZE));
        if (first.key.size != sizeof key) return PLEACH_OK;
        memcpy(&key, first.key.data, sizeof key);
        PL_TRY(pl_kv_delete(tx, table, pl_bytes_of(&key, sizeof key)));
    }
}

/* A sender that does not know how far the strand has come starts it again. */
static pleach_status file_run(pl_intake *intake, pl_kv_txn *tx, const pl_manifest *manifest,
                              const pl_strand *strand, const pl_run *run, pl_bytes record)
{
    pleach_commit_id *reached = &intake->reached.items[strand - manifest->strands.items];
    pl_table table;
    PL_TRY(pl_log_spare_table(&table, tx));
    if (starts_strand(run, strand))
        PL_TRY(drop_strand(tx, table, strand));
    else if (reached->sequence == start_of(strand).sequence ||
             !pl_same_commit(&run->previous, reached))
        return PLEACH_OK;
    *reached = run->last.id;
    return pl_run_put(tx, table, pl_strand_place(strand, reached->sequence), run, record);
}

pleach_status pl_intake_add(pl_intake *intake, pl_kv_txn *tx, const pl_manifest *manifest,
                            const pl_types *types, pl_bytes record)
{
    pl_run run;
    PL_TRY(require_claim(intake, tx));
    pleach_status rc = pl_run_decode(&run, record);
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    const pl_strand *strand = rc == PLEACH_OK ? pl_manifest_find(manifest, &run.last) : NULL;
    if (strand)
        rc = verify(&run, strand, types);
    else if (rc == PLEACH_OK)
        rc = PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's history has a commit that is not in it");
    if (rc == PLEACH_OK) rc = file_run(intake, tx, manifest, strand, &run, record);
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_intake_require_all(const pl_intake *intake, pl_kv_txn *tx,
                                    const pl_manifest *manifest)
{
    PL_TRY(require_claim(intake, tx));
    for (size_t i = 0; i < manifest->strands.count; i++)
        if (!pl_same_commit(&intake->reached.items[i], &manifest->strands.items[i].tip.id))
            return PL_FAIL(PLEACH_EUNREACHABLE,
                           "a part of the snapshot's history is missing: sync again");
    return PLEACH_OK;
}

pleach_status pl_intake_discard(pl_kv_txn *tx)
{
    pl_bytes claim;
    pl_table table;
    PL_TRY(pl_meta_get(&claim, tx, PL_META_INTAKE, PL_NO_KEY));
    if (!claim.data) return PLEACH_OK;
    PL_TRY(pl_log_spare_table(&table, tx));
    PL_TRY(pl_kv_clear(tx, table));
    return pl_meta_delete(tx, PL_META_INTAKE, PL_NO_KEY);
}
