#include "engine/dag/openings.h"

#include "engine/dag/meta.h"

#include <stdlib.h>

/* A commit rewrites only the latest record of a trail. A full one is filed under its first sequence
 * number, and its last entry starts the next, which shows that nothing lies between them. */
#define FULL_RECORD PL_TUNED(64, 3)

typedef struct record_key {
    uint8_t bytes[PL_STRAND_KEY_SIZE + 8];
} record_key;

/* `first` is 0 for the latest record. */
static pl_bytes key_of(record_key *room, const pl_strand *strand, uint64_t first)
{
    pl_strand_key(room->bytes, pl_strand_place(strand, 0));
    pl_store_be(room->bytes + PL_STRAND_KEY_SIZE, first, 8);
    return pl_bytes_of(room->bytes, first ? sizeof room->bytes : PL_STRAND_KEY_SIZE);
}

void pl_trail_write(pl_buf *out, const pl_trail *trail, uint64_t up_to)
{
    size_t count = pl_trail_rank(trail, up_to);
    pl_buf_put_varint(out, count);
    for (pl_opening before = {0}, *at = trail->items; count; count--, before = *at++) {
        pl_buf_put_varint(out, at->sequence - before.sequence);
        pl_buf_put_varint(out, at->time - before.time);
        pl_buf_put_be(out, at->salt, sizeof at->salt);
    }
}

pleach_status pl_trail_read(pl_trail *out, pl_reader *reader)
{
    pl_opening opening = {0};
    size_t earlier = out->count;
    for (uint64_t left = pl_read_varint(reader); left && !reader->failed; left--) {
        uint64_t before = opening.sequence;
        opening.sequence += pl_read_varint(reader);
        opening.time += pl_read_varint(reader);
        opening.salt = (uint32_t)pl_read_be(reader, sizeof opening.salt);
        reader->failed |= opening.sequence <= before;
        if (earlier && !before)
            out->count = out->items[earlier - 1].sequence == opening.sequence ? earlier - 1 : 0;
        PL_TRY(PL_PUSH(out, opening));
    }
    return PLEACH_OK;
}

static pleach_status read_record(pl_trail *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    if (!record.data) return PLEACH_OK;
    PL_TRY(pl_trail_read(out, &reader));
    return pl_meta_parsed(&reader, "a writer's openings");
}

static pleach_status read_full_record(pl_record record, void *trail)
{
    return record.key.size > PL_STRAND_KEY_SIZE ? read_record(trail, record.value) : PLEACH_OK;
}

static pleach_status read_latest_record(pl_trail *out, pl_kv_txn *tx, const pl_strand *strand)
{
    record_key key;
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_TRAIL, key_of(&key, strand, 0)));
    return read_record(out, record);
}

pleach_status pl_trail_load(pl_trail *out, pl_kv_txn *tx, const pl_strand *strand)
{
    record_key key;
    out->count = 0;
    PL_TRY(pl_meta_each(tx, PL_META_TRAIL, key_of(&key, strand, 0), read_full_record, out));
    return read_latest_record(out, tx, strand);
}

static pleach_status put_record(pl_kv_txn *tx, const pl_strand *strand, const pl_trail *trail,
                                uint64_t first)
{
    record_key key;
    pl_buf record = {0};
    pl_trail_write(&record, trail, strand->tip.id.sequence);
    return pl_meta_put_buf(tx, PL_META_TRAIL, key_of(&key, strand, first), &record);
}

static pleach_status put_latest(pl_kv_txn *tx, const pl_strand *strand, const pl_trail *trail)
{
    size_t count = pl_trail_rank(trail, strand->tip.id.sequence);
    if (count <= FULL_RECORD) return put_record(tx, strand, trail, 0);
    PL_TRY(put_record(tx, strand, trail, trail->items[0].sequence));
    return put_record(tx, strand, &(pl_trail){trail->items + count - 1, 1, 0}, 0);
}

pleach_status pl_trail_delete(pl_kv_txn *tx, const pl_strand *strand)
{
    record_key key;
    return pl_meta_delete_all(tx, PL_META_TRAIL, key_of(&key, strand, 0));
}

pleach_status pl_trail_save(pl_kv_txn *tx, const pl_strand *strand, const pl_trail *trail)
{
    PL_TRY(pl_trail_delete(tx, strand));
    return put_latest(tx, strand, trail);
}

pleach_status pl_trail_add(pl_trail *trail, const pl_commit *last, pl_opening opening)
{
    if (trail->count && trail->items[trail->count - 1].sequence < last->id.sequence)
        PL_TRY(PL_PUSH(trail, pl_opening_of(last)));
    return PL_PUSH(trail, opening);
}

pleach_status pl_trail_extend(pl_kv_txn *tx, const pl_strand *strand, const pl_run *run)
{
    pl_trail trail = {0};
    pl_strand extended = *strand;
    pleach_status rc = PLEACH_OK;
    for (pl_run_reader reader = pl_run_read(run, false); rc == PLEACH_OK && pl_run_next(&reader);) {
        pl_commit last = extended.tip;
        extended.tip = reader.commit;
        if (last.id.sequence && last.salt == reader.commit.salt) continue;
        if (!trail.count) rc = read_latest_record(&trail, tx, &extended);
        if (rc == PLEACH_OK) rc = pl_trail_add(&trail, &last, pl_opening_of(&reader.commit));
    }
    if (rc == PLEACH_OK && trail.count) rc = put_latest(tx, &extended, &trail);
    free(trail.items);
    return rc;
}

static size_t rank_by(const pl_trail *trail, bool by_time, uint64_t bound)
{
    size_t low = 0, high = trail->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if ((by_time ? trail->items[middle].time : trail->items[middle].sequence) <= bound)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t pl_trail_rank(const pl_trail *trail, uint64_t sequence)
{
    return rank_by(trail, false, sequence);
}

const pl_opening *pl_trail_find(const pl_trail *trail, uint64_t sequence)
{
    size_t rank = pl_trail_rank(trail, sequence);
    return rank ? &trail->items[rank - 1] : NULL;
}

/* Before a trail's start only time can tell: a fork is written after the backup it stems from. */
bool pl_trail_has(const pl_trail *trail, const pl_strand *strand, const pl_commit *last,
                  const pl_commit *commit)
{
    uint64_t sequence = commit->id.sequence;
    if (sequence < strand->first || sequence >= last->id.sequence)
        return pl_same_commit(&commit->id, &last->id);
    size_t rank = pl_trail_rank(trail, sequence);
    if (rank) return trail->items[rank - 1].salt == commit->salt;
    return commit->time < (trail->count ? trail->items[0].time : last->time);
}

bool pl_trail_has_time(const pl_trail *trail, const pl_strand *strand, uint64_t time, uint32_t salt)
{
    size_t rank = rank_by(trail, true, time);
    if (time > strand->tip.time) return false;
    if (!rank) return !pl_trail_find(trail, strand->first);
    const pl_opening *at = &trail->items[rank - 1];
    return at->salt == salt &&
           (at->time == time || rank == trail->count || at[1].sequence > at->sequence + 1);
}

/* What no trail shows is on the strand whose trail starts too late to tell. */
static pleach_status fork_of(uint32_t *out, pl_kv_txn *tx, const pl_strands *strands,
                             pl_moment moment)
{
    pl_trail trail = {0};
    pleach_status rc = PLEACH_OK;
    *out = 0;
    for (uint32_t fork = 0; strands->count > 1 && fork < strands->count; fork++) {
        if (!pl_strand_spans(&strands->items[fork], moment.sequence)) continue;
        if ((rc = pl_trail_load(&trail, tx, &strands->items[fork])) != PLEACH_OK) break;
        const pl_opening *opening = pl_trail_find(&trail, moment.sequence);
        if (!opening || opening->salt == moment.salt) *out = fork;
        if (opening && opening->salt == moment.salt) break;
    }
    free(trail.items);
    return rc;
}

pleach_status pl_moment_place(pl_place *out, pl_kv_txn *tx, uint64_t writer, pl_moment moment)
{
    pl_strands strands = {0};
    *out = (pl_place){writer, 0, moment.sequence};
    pleach_status rc = pl_strands_of(&strands, tx, writer);
    if (rc == PLEACH_OK) rc = fork_of(&out->fork, tx, &strands, moment);
    free(strands.items);
    return rc;
}

pleach_status pl_moment_leads_to(bool *out, void *tx, uint64_t writer, pl_moment earlier,
                                 pl_moment later)
{
    pl_strands strands = {0};
    uint32_t wanted = 0, fork = 0;
    uint64_t reach = later.sequence;
    pleach_status rc = pl_strands_of(&strands, tx, writer);
    if (rc == PLEACH_OK) rc = fork_of(&wanted, tx, &strands, earlier);
    if (rc == PLEACH_OK) rc = fork_of(&fork, tx, &strands, later);
    for (; fork > wanted && fork < strands.count; fork = strands.items[fork].parent_fork)
        reach = strands.items[fork].first - 1;
    *out = fork == wanted && earlier.sequence <= reach;
    free(strands.items);
    return rc;
}
