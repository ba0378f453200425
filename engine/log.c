#include "engine/log.h"

#include "engine/meta.h"

#include <inttypes.h>
#include <stdlib.h>

#define WRITER_SIZE 8
#define STRAND_KEY_SIZE (WRITER_SIZE + 4)

/* A run is filed under the place of its last commit. */
typedef struct run_key {
    uint8_t bytes[STRAND_KEY_SIZE + 8];
} run_key;

static pl_bytes key_of(run_key *room, pl_place place, size_t size)
{
    pl_store_be(room->bytes, place.writer, WRITER_SIZE);
    pl_store_be(room->bytes + WRITER_SIZE, place.fork, STRAND_KEY_SIZE - WRITER_SIZE);
    pl_store_be(room->bytes + STRAND_KEY_SIZE, place.sequence, 8);
    return pl_bytes_of(room->bytes, size);
}

pleach_status pl_as_damage(pleach_status status)
{
    if (status != PLEACH_EPROTOCOL) return status;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s", pleach_message(status));
}

static pleach_status collect_strand(pl_record record, void *context)
{
    pl_strands *strands = context;
    pl_reader key = pl_reader_of(record.key), reader = pl_reader_of(record.value);
    pl_strand strand;
    strand.tip.writer = pl_read_be(&key, WRITER_SIZE);
    strand.fork = (uint32_t)pl_read_be(&key, STRAND_KEY_SIZE - WRITER_SIZE);
    pl_read_into(&reader, &strand.device, sizeof strand.device);
    strand.parent_fork = (uint32_t)pl_read_varint(&reader);
    strand.first = pl_read_varint(&reader);
    strand.tip.sequence = pl_read_varint(&reader);
    strand.tip_time = pl_read_varint(&reader);
    pl_read_into(&reader, strand.tip.hash, sizeof strand.tip.hash);
    if (!pl_reader_finished(&key) || (strand.fork && strand.parent_fork >= strand.fork))
        reader.failed = true;
    PL_TRY(pl_meta_parsed(&reader, "a writer"));
    return PL_PUSH(strands, strand);
}

static pleach_status save_strand(pl_tx *tx, const pl_strand *strand)
{
    run_key room;
    pl_buf record = {0};
    pl_buf_put(&record, &strand->device, sizeof strand->device);
    pl_buf_put_varint(&record, strand->parent_fork);
    pl_buf_put_varint(&record, strand->first);
    pl_buf_put_varint(&record, strand->tip.sequence);
    pl_buf_put_varint(&record, strand->tip_time);
    pl_buf_put(&record, strand->tip.hash, sizeof strand->tip.hash);
    return pl_meta_put_buf(tx, PL_META_STRAND,
                           key_of(&room, pl_strand_tip(strand), STRAND_KEY_SIZE), &record);
}

pleach_status pl_strands_load(pl_strands *out, pl_tx *tx)
{
    out->count = 0;
    return pl_meta_each(tx, PL_META_STRAND, PL_NO_KEY, collect_strand, out);
}

pleach_status pl_strands_of(pl_strands *out, pl_tx *tx, uint64_t writer)
{
    run_key room;
    out->count = 0;
    return pl_meta_each(tx, PL_META_STRAND, key_of(&room, (pl_place){writer, 0, 0}, WRITER_SIZE),
                        collect_strand, out);
}

pleach_status pl_log_device(pl_device *out, pl_tx *tx, uint64_t writer)
{
    pl_strands strands = {0};
    pleach_status rc = pl_strands_of(&strands, tx, writer);
    if (rc == PLEACH_OK && strands.count)
        *out = strands.items[0].device;
    else if (rc == PLEACH_OK)
        rc = PL_FAIL(PLEACH_ENOTFOUND, "no commit of writer %016" PRIx64 " is here", writer);
    free(strands.items);
    return rc;
}

static pleach_status commit_is_missing(pl_place place)
{
    return PL_FAIL(PLEACH_ECORRUPT,
                   "the store is damaged: commit %" PRIu64 " of writer %016" PRIx64 " is missing",
                   place.sequence, place.writer);
}

pleach_status pl_log_record(pl_bytes *out, pl_tx *tx, pl_place place)
{
    run_key room;
    pl_record record;
    PL_TRY(pl_tx_seek(&record, tx, PL_RUNS, key_of(&room, place, sizeof room), STRAND_KEY_SIZE));
    *out = record.value;
    return out->data ? PLEACH_OK : commit_is_missing(place);
}

static pleach_status load_run(pl_run *out, pl_tx *tx, pl_place place, bool with_body)
{
    pl_bytes record;
    size_t size;
    *out = (pl_run){0};
    PL_TRY(pl_log_record(&record, tx, place));
    PL_TRY(pl_as_damage(with_body ? pl_run_decode(out, record)
                                  : pl_run_decode_header(out, &size, record)));
    uint64_t before = out->previous.sequence;
    bool holds = place.sequence > before && place.sequence <= before + out->count;
    return holds ? PLEACH_OK : commit_is_missing(place);
}

pleach_status pl_log_run(pl_run *out, pl_tx *tx, pl_place place)
{
    return load_run(out, tx, place, true);
}

pleach_status pl_log_header(pl_run *out, pl_tx *tx, pl_place place)
{
    return load_run(out, tx, place, false);
}

/* The commit at `place`, without its delta. */
static pleach_status load_commit(pl_commit *out, pl_tx *tx, pl_place place)
{
    pl_run run;
    pleach_status rc = pl_log_run(&run, tx, place);
    pl_run_reader reader = pl_run_read(&run, true);
    while (rc == PLEACH_OK && reader.commit.id.sequence < place.sequence && pl_run_next(&reader))
        continue;
    *out = reader.commit;
    out->delta = pl_bytes_of(NULL, 0);
    pl_run_dispose(&run);
    return rc;
}

static bool spans(const pl_strand *strand, uint64_t sequence)
{
    return sequence >= strand->first && sequence <= strand->tip.sequence;
}

static pleach_status find_among(pl_found *out, pl_tx *tx, const pl_strands *strands,
                                const pleach_commit_id *id)
{
    *out = (pl_found){0};
    for (size_t i = 0; i < strands->count && !out->place.sequence; i++) {
        const pl_strand *strand = &strands->items[i];
        pl_place place = {id->writer, strand->fork, id->sequence};
        pl_commit commit = {.id = strand->tip, .time = strand->tip_time};
        if (!spans(strand, id->sequence)) continue;
        if (id->sequence < strand->tip.sequence) PL_TRY(load_commit(&commit, tx, place));
        if (pl_same_commit(&commit.id, id)) *out = (pl_found){place, commit.time};
    }
    return PLEACH_OK;
}

pleach_status pl_log_find(pl_found *out, pl_tx *tx, const pleach_commit_id *id)
{
    pl_strands strands = {0};
    *out = (pl_found){0};
    pleach_status rc = pl_strands_of(&strands, tx, id->writer);
    if (rc == PLEACH_OK) rc = find_among(out, tx, &strands, id);
    free(strands.items);
    return rc;
}

static pleach_status put_run(pl_tx *tx, pl_place last, const pl_run *run, pl_bytes record)
{
    run_key room;
    pl_buf encoded = {0};
    pleach_status rc = record.size ? PLEACH_OK : pl_run_encode(&encoded, run);
    if (rc == PLEACH_OK)
        rc = pl_tx_put(tx, PL_RUNS, key_of(&room, last, sizeof room),
                       record.size ? record : pl_buf_bytes(&encoded));
    pl_buf_dispose(&encoded);
    return rc;
}

/* Commits that come one by one still end up sharing a header and a signature. */
static pleach_status join_to_tip(bool *joined, pl_tx *tx, pl_place tip, const pl_run *run)
{
    run_key room;
    pl_run before;
    pl_bytes record;
    size_t size;
    *joined = false;
    if (run->parents.count || run->body.size > PL_SMALL_RUN_SIZE) return PLEACH_OK;
    PL_TRY(pl_log_record(&record, tx, tip));
    pleach_status rc = pl_as_damage(pl_run_decode_header(&before, &size, record));
    pl_run_dispose(&before);
    if (rc != PLEACH_OK || size + run->body.size > PL_SMALL_RUN_SIZE) return rc;

    if ((rc = pl_as_damage(pl_run_decode(&before, record))) != PLEACH_OK) goto done;
    if ((rc = pl_run_extend(&before, run, tip.sequence)) != PLEACH_OK) goto done;
    if ((rc = pl_tx_delete(tx, PL_RUNS, key_of(&room, tip, sizeof room))) != PLEACH_OK) goto done;
    tip.sequence = run->last.id.sequence;
    rc = put_run(tx, tip, &before, PL_NO_KEY);
    *joined = true;
done:
    pl_run_dispose(&before);
    return rc;
}

/* The strand that `run` continues, or a new one with no tip yet. */
static pleach_status choose_strand(pl_strand *out, pl_tx *tx, const pl_strands *strands,
                                   const pl_run *run)
{
    pl_found previous;
    *out = (pl_strand){.fork = (uint32_t)strands->count, .first = run->previous.sequence + 1};
    if (!run->previous.sequence) {
        memcpy(&out->device, run->previous.hash, sizeof out->device);
        return PLEACH_OK;
    }
    PL_TRY(find_among(&previous, tx, strands, &run->previous));
    if (!previous.place.sequence || previous.place.fork >= strands->count)
        return commit_is_missing((pl_place){run->previous.writer, 0, run->previous.sequence});
    const pl_strand *parent = &strands->items[previous.place.fork];
    out->device = parent->device;
    out->parent_fork = parent->fork;
    if (parent->tip.sequence == run->previous.sequence) *out = *parent;
    return PLEACH_OK;
}

pleach_status pl_log_append(pl_tx *tx, const pl_run *run, pl_bytes record)
{
    pl_strands strands = {0};
    pl_strand strand;
    bool joined = false;
    pleach_status rc = pl_strands_of(&strands, tx, run->previous.writer);
    if (rc == PLEACH_OK) rc = choose_strand(&strand, tx, &strands, run);
    free(strands.items);
    PL_TRY(rc);
    if (strand.tip.sequence) PL_TRY(join_to_tip(&joined, tx, pl_strand_tip(&strand), run));
    strand.tip = run->last.id;
    strand.tip_time = run->last.time;
    if (!joined) PL_TRY(put_run(tx, pl_strand_tip(&strand), run, record));
    return save_strand(tx, &strand);
}

/* Only forks need searching: what is on none of them is on the first strand. */
static pleach_status fork_of(uint32_t *out, pl_tx *tx, const pl_strands *strands, pl_moment moment)
{
    *out = 0;
    for (uint32_t fork = 1; fork < strands->count && !*out; fork++) {
        const pl_strand *strand = &strands->items[fork];
        pl_commit commit;
        if (!spans(strand, moment.sequence)) continue;
        PL_TRY(load_commit(&commit, tx, (pl_place){strand->tip.writer, fork, moment.sequence}));
        if (commit.salt == moment.salt) *out = fork;
    }
    return PLEACH_OK;
}

pleach_status pl_log_leads_to(bool *out, void *tx, uint64_t writer, pl_moment earlier,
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

pleach_status pl_log_place(pl_place *out, pl_tx *tx, const pleach_commit_id *id)
{
    pl_strands strands = {0};
    pl_found found = {{id->writer, 0, id->sequence}, 0};
    pleach_status rc = pl_strands_of(&strands, tx, id->writer);
    if (rc == PLEACH_OK && strands.count > 1) rc = find_among(&found, tx, &strands, id);
    free(strands.items);
    *out = found.place;
    return rc;
}
