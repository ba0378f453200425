#include "engine/dag/chain.h"

#include "engine/dag/meta.h"

#include <stdlib.h>

#define WRITER_SIZE 8

void pl_chain_key(uint8_t out[PL_CHAIN_KEY_SIZE], pl_place place)
{
    pl_store_be(out, place.writer, WRITER_SIZE);
    pl_store_be(out + WRITER_SIZE, place.fork, PL_CHAIN_KEY_SIZE - WRITER_SIZE);
}

void pl_chain_write(pl_buf *out, const pl_chain *chain)
{
    bool all_shared = chain->shared.id.sequence == chain->tip.id.sequence;
    pl_buf_put_be(out, chain->tip.id.writer, WRITER_SIZE);
    pl_buf_put_varint(out, chain->fork);
    pl_buf_put_varint(out, chain->parent_fork);
    pl_buf_put_varint(out, chain->first);
    pl_buf_put(out, &chain->device, sizeof chain->device);
    pl_buf_put_byte(out, all_shared);
    pl_stub_write(out, &chain->tip);
    if (!all_shared) pl_stub_write(out, &chain->shared);
    pl_stub_write(out, &chain->cut);
}

pl_chain pl_chain_read(pl_reader *reader)
{
    pl_chain chain;
    uint64_t writer = pl_read_be(reader, WRITER_SIZE);
    chain.fork = (uint32_t)pl_read_varint(reader);
    chain.parent_fork = (uint32_t)pl_read_varint(reader);
    chain.first = pl_read_varint(reader);
    pl_read_into(reader, &chain.device, sizeof chain.device);
    bool all_shared = pl_read_byte(reader);
    chain.tip = pl_stub_read(reader, writer);
    chain.shared = all_shared ? chain.tip : pl_stub_read(reader, writer);
    chain.cut = pl_stub_read(reader, writer);
    if ((chain.fork && chain.parent_fork >= chain.fork) || !chain.first ||
        chain.first > chain.tip.id.sequence || chain.shared.id.sequence > chain.tip.id.sequence ||
        chain.cut.id.sequence > chain.shared.id.sequence ||
        (chain.cut.id.sequence && chain.cut.id.sequence < chain.first))
        reader->failed = true;
    return chain;
}

pleach_status pl_chain_save(pl_kv_txn *tx, const pl_chain *chain)
{
    uint8_t key[PL_CHAIN_KEY_SIZE];
    pl_buf record = {0};
    pl_chain_key(key, pl_chain_place(chain, 0));
    pl_chain_write(&record, chain);
    return pl_meta_put_buf(tx, PL_META_CHAIN, pl_bytes_of(key, sizeof key), &record);
}

pleach_status pl_chain_load(pl_chain *out, pl_kv_txn *tx, pl_place place)
{
    uint8_t key[PL_CHAIN_KEY_SIZE];
    pl_bytes record;
    pl_chain_key(key, place);
    PL_TRY(pl_meta_get(&record, tx, PL_META_CHAIN, pl_bytes_of(key, sizeof key)));
    pl_reader reader = pl_reader_of(record);
    *out = pl_chain_read(&reader);
    return pl_meta_parsed(&reader, "a writer");
}

pleach_status pl_chain_delete(pl_kv_txn *tx, const pl_chain *chain)
{
    uint8_t key[PL_CHAIN_KEY_SIZE];
    pl_chain_key(key, pl_chain_place(chain, 0));
    return pl_meta_delete(tx, PL_META_CHAIN, pl_bytes_of(key, sizeof key));
}

static pleach_status collect(pl_record record, void *context)
{
    pl_chains *chains = context;
    pl_reader reader = pl_reader_of(record.value);
    pl_chain chain = pl_chain_read(&reader);
    PL_TRY(pl_meta_parsed(&reader, "a writer"));
    return PL_PUSH(chains, chain);
}

pleach_status pl_chains_load(pl_chains *out, pl_kv_txn *tx)
{
    out->count = 0;
    return pl_meta_each(tx, PL_META_CHAIN, PL_NO_KEY, collect, out);
}

pleach_status pl_chains_of(pl_chains *out, pl_kv_txn *tx, uint64_t writer)
{
    uint8_t key[PL_CHAIN_KEY_SIZE];
    out->count = 0;
    pl_chain_key(key, (pl_place){writer, 0, 0});
    return pl_meta_each(tx, PL_META_CHAIN, pl_bytes_of(key, WRITER_SIZE), collect, out);
}

static int by_place(const void *wanted, const void *item)
{
    const pl_place *place = wanted;
    const pl_chain *chain = item;
    if (place->writer != chain->tip.id.writer) return place->writer < chain->tip.id.writer ? -1 : 1;
    return (place->fork > chain->fork) - (place->fork < chain->fork);
}

const pl_chain *pl_chains_find(const pl_chains *chains, pl_place place)
{
    if (!chains->count) return NULL;
    return bsearch(&place, chains->items, chains->count, sizeof *chains->items, by_place);
}

pleach_status pl_chains_version(pl_version *out, const pl_chains *chains, pl_extent extent)
{
    out->count = 0;
    for (size_t i = 0; i < chains->count; i++) {
        const pl_chain *chain = &chains->items[i];
        const pl_commit *last = extent == PL_COLLECTED ? &chain->cut
                                : extent == PL_MAIN    ? &chain->shared
                                                       : &chain->tip;
        if (last->id.sequence) PL_TRY(PL_PUSH(out, pl_chain_place(chain, last->id.sequence)));
    }
    return PLEACH_OK;
}

pleach_status pl_stored_version(pl_version *out, pl_kv_txn *tx, pl_extent extent)
{
    pl_chains chains = {0};
    pleach_status rc = pl_chains_load(&chains, tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(out, &chains, extent);
    free(chains.items);
    return rc;
}

pleach_status pl_chains_raise(pl_version *version, const pl_chains *chains, pl_place place)
{
    for (const pl_chain *chain; place.fork && (chain = pl_chains_find(chains, place));) {
        PL_TRY(pl_version_raise(version, place));
        place = (pl_place){place.writer, chain->parent_fork, chain->first - 1};
    }
    return pl_version_raise(version, place);
}

uint64_t pl_chains_excess(const pl_chains *chains, const pl_version *version,
                          const pl_version *other)
{
    uint64_t excess = 0;
    for (size_t i = 0; i < version->count; i++) {
        pl_place place = version->items[i];
        const pl_chain *chain = pl_chains_find(chains, place);
        uint64_t reach = other ? pl_version_reach(other, place) : 0;
        if (chain && reach < place.sequence)
            excess += pl_chain_count(chain, place.sequence) - pl_chain_count(chain, reach);
    }
    return excess;
}
