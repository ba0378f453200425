#include "engine/store/own_writer.h"

#include "engine/merge/member_rows.h"
#include "engine/merge/stored_clock.h"

#define WAIT_FOR_ORIGINAL ((uint64_t)30 * 24 * 3600 * 1000000)

pleach_status pl_own_writer_load(pl_own_writer *out, pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key)
{
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, kind, key));
    pl_reader reader = pl_reader_of(record);
    out->fingerprint = pl_read_be(&reader, sizeof out->fingerprint);
    out->tip = pl_commit_id_read(&reader);
    return record.data ? pl_meta_parsed(&reader, "its own writer") : PLEACH_OK;
}

pleach_status pl_own_writer_save(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key,
                                 const pl_own_writer *writer)
{
    pl_buf record = {0};
    pl_buf_put_be(&record, writer->fingerprint, sizeof writer->fingerprint);
    pl_commit_id_write(&record, &writer->tip);
    return pl_meta_put_buf(tx, kind, key, &record);
}

bool pl_original_is_awaited(const pl_target *original, uint64_t now)
{
    return original->commits && now < original->time + WAIT_FOR_ORIGINAL;
}

pleach_status pl_original_note_copy(pl_kv_txn *tx)
{
    pl_target main, earlier = {0};
    size_t members = 0;
    pl_stored_clock own;
    PL_TRY(pl_stored_clock_read(&own, tx, 0));
    pleach_status rc = pl_target_load_whole(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = pl_members_count(&members, &(pl_tree){tx, main.root, NULL});
    if (rc == PLEACH_OK) rc = pl_target_load(&earlier, tx, PL_REF(PL_ORIGINAL));
    bool waiting = pl_original_is_awaited(&earlier, own.time);
    pl_target held = {.commits = main.commits,
                      .time = own.time,
                      .version = waiting ? earlier.version : main.version};
    if (rc == PLEACH_OK && members == 1) rc = pl_target_save(tx, PL_REF(PL_ORIGINAL), &held);
    pl_target_dispose(&earlier);
    pl_target_dispose(&main);
    return rc;
}
