#include "engine/dag/openings.h"

#include "engine/dag/meta.h"

#include <stdlib.h>

/* A commit rewrites only the latest record of a list of openings. A full one is filed under its
 * first sequence number, and its last entry starts the next, which shows that nothing lies between
 * them. */
#define FULL_RECORD PL_TUNED(64, 3)

typedef struct record_key {
    uint8_t bytes[PL_CHAIN_KEY_SIZE + 8];
} record_key;

/* `first` is 0 for the latest record. */
static pl_bytes key_of(record_key *room, const pl_chain *chain, uint64_t first)
{
    pl_chain_key(room->bytes, pl_chain_place(chain, 0));
    pl_store_be(room->bytes + PL_CHAIN_KEY_SIZE, first, 8);
    return pl_bytes_of(room->bytes, first ? sizeof room->bytes : PL_CHAIN_KEY_SIZE);
}

void pl_openings_write(pl_buf *out, const pl_openings *openings, uint64_t up_to)
{
    size_t count = pl_openings_rank(openings, up_to);
    pl_buf_put_varint(out, count);
    for (pl_opening before = {0}, *at = openings->items; count; count--, before = *at++) {
        pl_buf_put_varint(out, at->sequence - before.sequence);
        pl_buf_put_varint(out, at->time - before.time);
        pl_buf_put_be(out, at->salt, sizeof at->salt);
    }
}

pleach_status pl_openings_read(pl_openings *out, pl_reader *reader)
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

static pleach_status read_record(pl_openings *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    if (!record.data) return PLEACH_OK;
    PL_TRY(pl_openings_read(out, &reader));
    return pl_meta_parsed(&reader, "a writer's openings");
}

static pleach_status read_full_record(pl_record record, void *openings)
{
    return record.key.size > PL_CHAIN_KEY_SIZE ? read_record(openings, record.value) : PLEACH_OK;
}

static pleach_status read_latest_record(pl_openings *out, pl_kv_txn *tx, const pl_chain *chain)
{
    record_key key;
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_OPENINGS, key_of(&key, chain, 0)));
    return read_record(out, record);
}

pleach_status pl_openings_load(pl_openings *out, pl_kv_txn *tx, const pl_chain *chain)
{
    record_key key;
    out->count = 0;
    PL_TRY(pl_meta_each(tx, PL_META_OPENINGS, key_of(&key, chain, 0), read_full_record, out));
    return read_latest_record(out, tx, chain);
}

static pleach_status put_record(pl_kv_txn *tx, const pl_chain *chain, const pl_openings *openings,
                                uint64_t first)
{
    record_key key;
    pl_buf record = {0};
    pl_openings_write(&record, openings, chain->tip.id.sequence);
    return pl_meta_put_buf(tx, PL_META_OPENINGS, key_of(&key, chain, first), &record);
}

static pleach_status put_latest(pl_kv_txn *tx, const pl_chain *chain, const pl_openings *openings)
{
    size_t count = pl_openings_rank(openings, chain->tip.id.sequence);
    if (count <= FULL_RECORD) return put_record(tx, chain, openings, 0);
    PL_TRY(put_record(tx, chain, openings, openings->items[0].sequence));
    return put_record(tx, chain, &(pl_openings){openings->items + count - 1, 1, 0}, 0);
}

pleach_status pl_openings_delete(pl_kv_txn *tx, const pl_chain *chain)
{
    record_key key;
    return pl_meta_delete_all(tx, PL_META_OPENINGS, key_of(&key, chain, 0));
}

pleach_status pl_openings_save(pl_kv_txn *tx, const pl_chain *chain, const pl_openings *openings)
{
    PL_TRY(pl_openings_delete(tx, chain));
    return put_latest(tx, chain, openings);
}

pleach_status pl_openings_add(pl_openings *openings, const pl_commit *last, pl_opening opening)
{
    if (!openings->count) return PL_PUSH(openings, opening);
    openings->count -= openings->items[openings->count - 1].sequence == last->id.sequence;
    PL_TRY(PL_PUSH(openings, pl_opening_of(last)));
    return PL_PUSH(openings, opening);
}

pleach_status pl_openings_extend(pl_kv_txn *tx, const pl_chain *chain, const pl_run *run)
{
    pl_openings openings = {0};
    pl_chain extended = *chain;
    pleach_status rc = PLEACH_OK;
    for (pl_run_reader reader = pl_run_read(run, false); rc == PLEACH_OK && pl_run_next(&reader);) {
        pl_commit last = extended.tip;
        extended.tip = reader.commit;
        if (last.id.sequence && last.salt == reader.commit.salt) continue;
        if (!openings.count) rc = read_latest_record(&openings, tx, &extended);
        if (rc == PLEACH_OK) rc = pl_openings_add(&openings, &last, pl_opening_of(&reader.commit));
    }
    if (rc == PLEACH_OK && openings.count) rc = put_latest(tx, &extended, &openings);
    free(openings.items);
    return rc;
}

static size_t rank_by(const pl_openings *openings, bool by_time, uint64_t bound)
{
    size_t low = 0, high = openings->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if ((by_time ? openings->items[middle].time : openings->items[middle].sequence) <= bound)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t pl_openings_rank(const pl_openings *openings, uint64_t sequence)
{
    return rank_by(openings, false, sequence);
}

const pl_opening *pl_openings_find(const pl_openings *openings, uint64_t sequence)
{
    size_t rank = pl_openings_rank(openings, sequence);
    return rank ? &openings->items[rank - 1] : NULL;
}

/* Before the first listed opening only time can tell: a fork is written after the backup it stems
 * from. */
bool pl_openings_has(const pl_openings *openings, const pl_chain *chain, const pl_commit *last,
                     const pl_commit *commit)
{
    uint64_t sequence = commit->id.sequence;
    if (sequence < chain->first || sequence >= last->id.sequence)
        return pl_same_commit(&commit->id, &last->id);
    size_t rank = pl_openings_rank(openings, sequence);
    if (rank) return openings->items[rank - 1].salt == commit->salt;
    return commit->time < (openings->count ? openings->items[0].time : last->time);
}

bool pl_openings_has_time(const pl_openings *openings, const pl_chain *chain, uint64_t time,
                          uint32_t salt)
{
    size_t rank = rank_by(openings, true, time);
    if (time > chain->tip.time) return false;
    if (!rank) return !pl_openings_find(openings, chain->first);
    const pl_opening *at = &openings->items[rank - 1];
    return at->salt == salt && (at->time == time || rank == openings->count || at[1].salt == salt ||
                                at[1].sequence > at->sequence + 1);
}

/* What no list of openings shows is on the chain whose list starts too late to tell. */
static pleach_status fork_of(uint32_t *out, pl_kv_txn *tx, const pl_chains *chains, pl_dot dot)
{
    pl_openings openings = {0};
    pleach_status rc = PLEACH_OK;
    *out = 0;
    for (uint32_t fork = 0; chains->count > 1 && fork < chains->count; fork++) {
        if (!pl_chain_spans(&chains->items[fork], dot.sequence)) continue;
        if ((rc = pl_openings_load(&openings, tx, &chains->items[fork])) != PLEACH_OK) break;
        const pl_opening *opening = pl_openings_find(&openings, dot.sequence);
        if (!opening || opening->salt == dot.salt) *out = fork;
        if (opening && opening->salt == dot.salt) break;
    }
    free(openings.items);
    return rc;
}

pleach_status pl_dot_place(pl_place *out, pl_kv_txn *tx, uint64_t writer, pl_dot dot)
{
    pl_chains chains = {0};
    *out = (pl_place){writer, 0, dot.sequence};
    pleach_status rc = pl_chains_of(&chains, tx, writer);
    if (rc == PLEACH_OK) rc = fork_of(&out->fork, tx, &chains, dot);
    free(chains.items);
    return rc;
}

pleach_status pl_dot_leads_to(bool *out, void *tx, uint64_t writer, pl_dot earlier, pl_dot later)
{
    pl_chains chains = {0};
    uint32_t wanted = 0, fork = 0;
    uint64_t reach = later.sequence;
    pleach_status rc = pl_chains_of(&chains, tx, writer);
    if (rc == PLEACH_OK) rc = fork_of(&wanted, tx, &chains, earlier);
    if (rc == PLEACH_OK) rc = fork_of(&fork, tx, &chains, later);
    for (; fork > wanted && fork < chains.count; fork = chains.items[fork].parent_fork)
        reach = chains.items[fork].first - 1;
    *out = fork == wanted && earlier.sequence <= reach;
    free(chains.items);
    return rc;
}
