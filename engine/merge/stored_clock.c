#include "engine/merge/stored_clock.h"

#include "engine/dag/meta.h"
#include "engine/merge/protocol.h"

static pleach_status load(pl_ordering_clock *out, pl_kv_txn *tx)
{
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_CLOCK, PL_NO_KEY));
    if (!record.data) return PLEACH_OK;
    pl_reader reader = pl_reader_of(record);
    int64_t *times[] = {&out->offset, &out->former_offset, &out->heard, &out->booted_at};
    for (size_t i = 0; i < PL_COUNT(times); i++) {
        uint64_t zigzag = pl_read_varint(&reader);
        reader.failed |= zigzag > 8 * PL_LATEST_CLOCK;
        *times[i] = (int64_t)pl_unzigzag(zigzag);
    }
    out->boot = pl_read_be(&reader, sizeof out->boot);
    out->copies_left = pl_read_byte(&reader);
    return pl_meta_parsed(&reader, "its clock");
}

static pleach_status save(pl_kv_txn *tx, const pl_ordering_clock *clock)
{
    pl_buf record = {0};
    const int64_t times[] = {clock->offset, clock->former_offset, clock->heard, clock->booted_at};
    for (size_t i = 0; i < PL_COUNT(times); i++)
        pl_buf_put_varint(&record, pl_zigzag((uint64_t)times[i]));
    pl_buf_put_be(&record, clock->boot, sizeof clock->boot);
    pl_buf_put_byte(&record, (uint8_t)clock->copies_left);
    return pl_meta_put_buf(tx, PL_META_CLOCK, PL_NO_KEY, &record);
}

pleach_status pl_stored_clock_read(pl_stored_clock *out, pl_kv_txn *tx, uint64_t heard)
{
    pl_target main;
    unsigned protocol;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    pl_tree rows = {tx, main.root, NULL};
    *out = (pl_stored_clock){.latest = main.time};
    pl_target_dispose(&main);
    PL_TRY(rc);
    PL_TRY(load(&out->clock, tx));

    pl_ordering_clock stored = out->clock;
    out->time = pl_ordering_clock_read(&out->clock, out->latest, heard);
    if (out->clock.offset == stored.offset && out->clock.boot == stored.boot) return PLEACH_OK;
    PL_TRY(pl_protocol_of(&protocol, &rows));
    out->is_unsaved = protocol >= 2;
    if (!out->is_unsaved) *out = (pl_stored_clock){.latest = out->latest, .time = pl_wall_clock()};
    return PLEACH_OK;
}

pleach_status pl_stored_clock_update(pl_kv_txn *tx, uint64_t heard)
{
    pl_stored_clock now;
    PL_TRY(pl_stored_clock_read(&now, tx, heard));
    return now.is_unsaved ? save(tx, &now.clock) : PLEACH_OK;
}

pleach_status pl_stored_clock_follow_bundle(pl_kv_txn *tx, uint64_t time, int64_t offset)
{
    pl_stored_clock now;
    PL_TRY(pl_stored_clock_read(&now, tx, time));
    int64_t before = now.clock.offset;
    pl_ordering_clock_copy(&now.clock, offset);
    return now.is_unsaved || now.clock.offset != before ? save(tx, &now.clock) : PLEACH_OK;
}
