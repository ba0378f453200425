#include "engine/dag/chain.h"

#include "engine/dag/meta.h"

#include <stdlib.h>

#define WRITER_SIZE 8

void pl_strand_key(uint8_t out[PL_STRAND_KEY_SIZE], pl_place place)
{
    pl_store_be(out, place.writer, WRITER_SIZE);
    pl_store_be(out + WRITER_SIZE, place.fork, PL_STRAND_KEY_SIZE - WRITER_SIZE);
}

void pl_strand_write(pl_buf *out, const pl_strand *strand)
{
    bool all_shared = strand->shared.id.sequence == strand->tip.id.sequence;
    pl_buf_put_be(out, strand->tip.id.writer, WRITER_SIZE);
    pl_buf_put_varint(out, strand->fork);
    pl_buf_put_varint(out, strand->parent_fork);
    pl_buf_put_varint(out, strand->first);
    pl_buf_put(out, &strand->device, sizeof strand->device);
    pl_buf_put_byte(out, all_shared);
    pl_mark_write(out, &strand->tip);
    if (!all_shared) pl_mark_write(out, &strand->shared);
    pl_mark_write(out, &strand->cut);
}

pl_strand pl_strand_read(pl_reader *reader)
{
    pl_strand strand;
    uint64_t writer = pl_read_be(reader, WRITER_SIZE);
    strand.fork = (uint32_t)pl_read_varint(reader);
    strand.parent_fork = (uint32_t)pl_read_varint(reader);
    strand.first = pl_read_varint(reader);
    pl_read_into(reader, &strand.device, sizeof strand.device);
    bool all_shared = pl_read_byte(reader);
    strand.tip = pl_mark_read(reader, writer);
    strand.shared = all_shared ? strand.tip : pl_mark_read(reader, writer);
    strand.cut = pl_mark_read(reader, writer);
    if ((strand.fork && strand.parent_fork >= strand.fork) || !strand.first ||
        strand.first > strand.tip.id.sequence ||
        strand.shared.id.sequence > strand.tip.id.sequence ||
        strand.cut.id.sequence > strand.shared.id.sequence ||
        (strand.cut.id.sequence && strand.cut.id.sequence < strand.first))
        reader->failed = true;
    return strand;
}

pleach_status pl_strand_save(pl_kv_txn *tx, const pl_strand *strand)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    pl_buf record = {0};
    pl_strand_key(key, pl_strand_place(strand, 0));
    pl_strand_write(&record, strand);
    return pl_meta_put_buf(tx, PL_META_STRAND, pl_bytes_of(key, sizeof key), &record);
}

pleach_status pl_strand_load(pl_strand *out, pl_kv_txn *tx, pl_place place)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    pl_bytes record;
    pl_strand_key(key, place);
    PL_TRY(pl_meta_get(&record, tx, PL_META_STRAND, pl_bytes_of(key, sizeof key)));
    pl_reader reader = pl_reader_of(record);
    *out = pl_strand_read(&reader);
    return pl_meta_parsed(&reader, "a writer");
}

pleach_status pl_strand_delete(pl_kv_txn *tx, const pl_strand *strand)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    pl_strand_key(key, pl_strand_place(strand, 0));
    return pl_meta_delete(tx, PL_META_STRAND, pl_bytes_of(key, sizeof key));
}

static pleach_status collect(pl_record record, void *context)
{
    pl_strands *strands = context;
    pl_reader reader = pl_reader_of(record.value);
    pl_strand strand = pl_strand_read(&reader);
    PL_TRY(pl_meta_parsed(&reader, "a writer"));
    return PL_PUSH(strands, strand);
}

pleach_status pl_strands_load(pl_strands *out, pl_kv_txn *tx)
{
    out->count = 0;
    return pl_meta_each(tx, PL_META_STRAND, PL_NO_KEY, collect, out);
}

pleach_status pl_strands_of(pl_strands *out, pl_kv_txn *tx, uint64_t writer)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    out->count = 0;
    pl_strand_key(key, (pl_place){writer, 0, 0});
    return pl_meta_each(tx, PL_META_STRAND, pl_bytes_of(key, WRITER_SIZE), collect, out);
}

static int by_place(const void *wanted, const void *item)
{
    const pl_place *place = wanted;
    const pl_strand *strand = item;
    if (place->writer != strand->tip.id.writer)
        return place->writer < strand->tip.id.writer ? -1 : 1;
    return (place->fork > strand->fork) - (place->fork < strand->fork);
}

const pl_strand *pl_strands_find(const pl_strands *strands, pl_place place)
{
    if (!strands->count) return NULL;
    return bsearch(&place, strands->items, strands->count, sizeof *strands->items, by_place);
}

pleach_status pl_strands_version(pl_version *out, const pl_strands *strands, pl_extent extent)
{
    out->count = 0;
    for (size_t i = 0; i < strands->count; i++) {
        const pl_strand *strand = &strands->items[i];
        const pl_commit *last = extent == PL_COLLECTED ? &strand->cut
                                : extent == PL_MAIN    ? &strand->shared
                                                       : &strand->tip;
        if (last->id.sequence) PL_TRY(PL_PUSH(out, pl_strand_place(strand, last->id.sequence)));
    }
    return PLEACH_OK;
}

pleach_status pl_stored_version(pl_version *out, pl_kv_txn *tx, pl_extent extent)
{
    pl_strands strands = {0};
    pleach_status rc = pl_strands_load(&strands, tx);
    if (rc == PLEACH_OK) rc = pl_strands_version(out, &strands, extent);
    free(strands.items);
    return rc;
}

pleach_status pl_strands_raise(pl_version *version, const pl_strands *strands, pl_place place)
{
    for (const pl_strand *strand; place.fork && (strand = pl_strands_find(strands, place));) {
        PL_TRY(pl_version_raise(version, place));
        place = (pl_place){place.writer, strand->parent_fork, strand->first - 1};
    }
    return pl_version_raise(version, place);
}

uint64_t pl_strands_excess(const pl_strands *strands, const pl_version *version,
                           const pl_version *other)
{
    uint64_t excess = 0;
    for (size_t i = 0; i < version->count; i++) {
        pl_place place = version->items[i];
        const pl_strand *strand = pl_strands_find(strands, place);
        uint64_t reach = other ? pl_version_reach(other, place) : 0;
        if (strand && reach < place.sequence)
            excess += pl_strand_count(strand, place.sequence) - pl_strand_count(strand, reach);
    }
    return excess;
}
