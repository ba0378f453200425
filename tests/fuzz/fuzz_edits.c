/* The input is the edits of a commit that a member has properly signed. It is refused, or else the
 * store stays sound and readable. */
#include "tests/fuzz/fuzz.h"

#include "engine/merge/merger.h"
#include "engine/store/labels.h"
#include "engine/store/store.h"
#include "tests/support/support.h"

#include <stdlib.h>

static pleach *ana, *ben;

static void sow_removal_by_name(pleach *writer)
{
    pleach *txn;
    OK(pleach_begin(&txn, writer));
    play(txn, "type t 0,0,longer_than_is_carried; set m/r longer_than_is_carried");
    txn->txn.delta.carried = SIZE_MAX / 2;
    play(txn, "remove m; remove t; remove l; remove u");
    add_to_corpus(pl_buf_bytes(&txn->txn.edits));
    pleach_rollback(txn);
}

static void sow(pleach *writer, pleach *other)
{
    static const char *const scripts[] = {"add c 3; add d 1",
                                          "disable m/f; set m/r x",
                                          "include s b; exclude s a",
                                          "append g b; pop q",
                                          "type t 2,1,xy; type t 0,0,z",
                                          "splice l 1,1,y; move l 0,1",
                                          "tally u 8; tally v 1",
                                          "type n 0,0,new",
                                          "remove m; remove t; remove l; remove u; remove c"};
    (void)other;
    for (size_t i = 0; i < PL_COUNT(scripts); i++) {
        pleach *txn;
        OK(pleach_begin(&txn, writer));
        play(txn, scripts[i]);
        add_to_corpus(pl_buf_bytes(&txn->txn.edits));
        pleach_rollback(txn);

        OK(pleach_begin_once(&txn, writer, "key"));
        play(txn, scripts[i]);
        OK(pl_once_finish(&txn->txn));
        add_to_corpus(pl_buf_bytes(&txn->txn.edits));
        pleach_rollback(txn);
    }
    sow_removal_by_name(writer);
}

void fuzz_set_up(void)
{
    fuzz_start(sow);
    ana = open_kept("ana");
    ben = open_kept("ben");
}

/* A new writer's first commit, on top of all that is there. */
static pleach_status sign_and_offer(pl_kv_txn *tx, void *edits)
{
    const pl_identity *signer = pl_store_identity(ana->store);
    pl_merger merger;
    pl_run run = {0};
    pl_buf record = {0};
    OK(pl_merger_begin(&merger, pl_store_merge_context(ben->store), tx, PL_REF(PL_MAIN_REF)));
    pl_commit commit = {.time = merger.target.time + 1000000, .delta = *(pl_bytes *)edits};
    run.previous.writer = pl_writer_id(&signer->device, commit.time, commit.salt);
    memcpy(run.previous.hash, &signer->device, sizeof run.previous.hash);
    for (size_t i = 0; i < merger.target.heads.count; i++)
        OK(PL_PUSH(&run.parents, merger.target.heads.items[i]));
    OK(pl_run_append(&run, &commit));
    pl_sign(run.signature, signer, PL_SIGNS_COMMIT, commit.id.hash);
    OK(pl_run_encode(&record, &run));
    pleach_status rc = pl_merger_receive(&merger, pl_buf_bytes(&record));
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    pl_merger_dispose(&merger);
    pl_run_dispose(&run);
    pl_buf_dispose(&record);
    return rc;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pl_bytes edits = pl_bytes_of(data, size);
    pleach *before;
    pleach_status rc = pl_store_write(ben->store, sign_and_offer, &edits, NULL);
    if (rc == PLEACH_EPROTOCOL || rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED) return 0;
    OK(rc);
    free(show(ben, ""));
    OK(pleach_snapshot_at(&before, ben, "main~"));
    free(show(before, ""));
    pleach_close(before);
    OK(pleach_check(ben));
    close_peer(ben);
    ben = open_kept("ben");
    return 0;
}
