/* Trails, and the questions about forks that they answer. */
#include "engine/meta.h"
#include "engine/strand.h"

#include <stdlib.h>

#define OPENINGS_KEPT 128

void pl_trail_write(pl_buf *out, const pl_trail *trail, uint64_t up_to)
{
    size_t count = trail->count;
    while (count && trail->items[count - 1].sequence > up_to)
        count--;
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
    out->count = 0;
    for (uint64_t left = pl_read_varint(reader); left && !reader->failed; left--) {
        opening.sequence += pl_read_varint(reader);
        opening.time += pl_read_varint(reader);
        opening.salt = (uint32_t)pl_read_be(reader, sizeof opening.salt);
        PL_TRY(PL_PUSH(out, opening));
    }
    return PLEACH_OK;
}

pleach_status pl_trail_load(pl_trail *out, pl_tx *tx, const pl_strand *strand)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    pl_bytes record;
    pl_strand_key(key, pl_strand_place(strand, 0));
    PL_TRY(pl_meta_get(&record, tx, PL_META_TRAIL, pl_bytes_of(key, sizeof key)));
    pl_reader reader = pl_reader_of(record);
    out->count = 0;
    if (!record.data) return PLEACH_OK;
    PL_TRY(pl_trail_read(out, &reader));
    return pl_meta_parsed(&reader, "a writer's openings");
}

pleach_status pl_trail_save(pl_tx *tx, const pl_strand *strand, const pl_trail *trail)
{
    uint8_t key[PL_STRAND_KEY_SIZE];
    pl_buf record = {0};
    pl_strand_key(key, pl_strand_place(strand, 0));
    pl_trail_write(&record, trail, strand->tip.id.sequence);
    return pl_meta_put_buf(tx, PL_META_TRAIL, pl_bytes_of(key, sizeof key), &record);
}

pleach_status pl_trail_extend(pl_tx *tx, const pl_strand *strand, const pl_run *run, bool forked)
{
    pl_trail trail = {0};
    pl_strand extended = *strand;
    pleach_status rc = PLEACH_OK;
    for (pl_run_reader reader = pl_run_read(run, false); rc == PLEACH_OK && pl_run_next(&reader);) {
        const pl_commit *commit = &reader.commit;
        bool continues = extended.tip.id.sequence && extended.tip.salt == commit->salt;
        extended.tip = *commit;
        if (continues) continue;
        if (!trail.count) rc = pl_trail_load(&trail, tx, &extended);
        if (rc == PLEACH_OK)
            rc = PL_PUSH(&trail, ((pl_opening){commit->id.sequence, commit->time, commit->salt}));
    }
    size_t dropped = forked || trail.count < OPENINGS_KEPT ? 0 : trail.count - OPENINGS_KEPT;
    if (rc == PLEACH_OK && trail.count)
        rc = pl_trail_save(tx, &extended,
                           &(pl_trail){trail.items + dropped, trail.count - dropped, 0});
    free(trail.items);
    return rc;
}

const pl_opening *pl_trail_find(const pl_trail *trail, uint64_t sequence)
{
    for (size_t i = trail->count; i-- > 0;)
        if (trail->items[i].sequence <= sequence) return &trail->items[i];
    return NULL;
}

/* Before the trail's start only time can tell: a fork is written after the backup it stems from. */
bool pl_trail_has(const pl_trail *trail, const pl_strand *strand, const pl_commit *last,
                  const pl_commit *commit)
{
    uint64_t sequence = commit->id.sequence;
    if (sequence < strand->first || sequence >= last->id.sequence)
        return pl_same_commit(&commit->id, &last->id);
    const pl_opening *opening = pl_trail_find(trail, sequence);
    if (opening) return opening->salt == commit->salt;
    return commit->time < (trail->count ? trail->items[0].time : last->time);
}

/* Forks have whole trails, and what is on none of them is on the first strand. */
static pleach_status fork_of(uint32_t *out, pl_tx *tx, const pl_strands *strands, pl_moment moment)
{
    pl_trail trail = {0};
    pleach_status rc = PLEACH_OK;
    *out = 0;
    for (uint32_t fork = 1; fork < strands->count && !*out && rc == PLEACH_OK; fork++) {
        if (!pl_strand_spans(&strands->items[fork], moment.sequence)) continue;
        rc = pl_trail_load(&trail, tx, &strands->items[fork]);
        const pl_opening *opening = pl_trail_find(&trail, moment.sequence);
        if (opening && opening->salt == moment.salt) *out = fork;
    }
    free(trail.items);
    return rc;
}

pleach_status pl_moment_place(pl_place *out, pl_tx *tx, uint64_t writer, pl_moment moment)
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
