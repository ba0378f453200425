#include "engine/reconcile/manifest.h"

#include "engine/dag/dag.h"

#include <stdlib.h>

/* Forks that only a branch has are left out, so the others close up. */
static uint32_t shared_fork(const pl_strands *strands, uint64_t writer, uint32_t fork)
{
    uint32_t number = 0;
    for (uint32_t before = 0; before < fork; before++) {
        const pl_strand *strand = pl_strands_find(strands, (pl_place){writer, before, 0});
        number += strand && strand->shared.id.sequence;
    }
    return number;
}

static pleach_status write_strands(pl_buf *out, pl_kv_txn *tx, const pl_strands *strands)
{
    pl_trail trail = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < strands->count && rc == PLEACH_OK; i++) {
        pl_strand strand = strands->items[i];
        if (!strand.shared.id.sequence) continue;
        rc = pl_trail_load(&trail, tx, &strand);
        strand.fork = shared_fork(strands, strand.tip.id.writer, strand.fork);
        strand.parent_fork = shared_fork(strands, strand.tip.id.writer, strand.parent_fork);
        strand.tip = strand.shared;
        pl_strand_write(out, &strand);
        pl_trail_write(out, &trail, strand.tip.id.sequence);
    }
    free(trail.items);
    return rc;
}

pleach_status pl_manifest_write(pl_buf *out, pl_view *view)
{
    pl_strands strands = {0};
    pl_head base;
    uint64_t rows = 0;
    pleach_status rc = pl_head_load(&base, &view->tx, PL_PIN(PL_BASE));
    if (rc == PLEACH_OK) rc = pl_tree_rows(&rows, &view->state.rows.tree);
    if (rc == PLEACH_OK) rc = pl_strands_load(&strands, &view->tx);
    pl_head_write(out, &view->head, false);
    pl_head_write(out, &base, false);
    pl_buf_put_varint(out, rows);
    if (rc == PLEACH_OK) rc = write_strands(out, &view->tx, &strands);
    free(strands.items);
    pl_head_dispose(&base);
    return rc == PLEACH_OK ? pl_buf_status(out) : rc;
}

static bool is_tip(const pl_commit *mark, const pl_strand *strand)
{
    return pl_same_commit(&mark->id, &strand->tip.id) && mark->time == strand->tip.time &&
           mark->salt == strand->tip.salt;
}

static bool may_follow(const pl_strands *strands, const pl_strand *strand)
{
    const pl_strand *last = strands->count ? &strands->items[strands->count - 1] : NULL;
    if (!is_tip(&strand->shared, strand) ||
        (strand->cut.id.sequence == strand->tip.id.sequence && !is_tip(&strand->cut, strand)))
        return false;
    if (!last || last->tip.id.writer < strand->tip.id.writer)
        return strand->fork == 0 && strand->first == 1;
    return last->tip.id.writer == strand->tip.id.writer && strand->fork == last->fork + 1;
}

/* Whether its heads, its time and its count are those of the strands, so far. */
static bool is_whole(const pl_head *head, const pl_manifest *manifest, pl_extent extent)
{
    size_t found = 0;
    uint64_t latest = 0;
    for (size_t i = 0; i < manifest->strands.count; i++) {
        const pl_strand *strand = &manifest->strands.items[i];
        const pl_commit *end = extent == PL_MAIN ? &strand->tip : &strand->cut;
        if (end->time > latest) latest = end->time;
        for (size_t h = 0; h < head->heads.count; h++)
            found += pl_same_commit(&head->heads.items[h], &end->id);
    }
    return found == head->heads.count && (found || !head->commits) && head->time == latest &&
           head->commits == pl_strands_excess(&manifest->strands, &head->version, NULL);
}

pleach_status pl_manifest_read(pl_manifest *out, pl_bytes encoded)
{
    pl_reader reader = pl_reader_of(encoded);
    *out = (pl_manifest){0};
    PL_TRY(pl_head_read(&out->main, &reader));
    PL_TRY(pl_head_read(&out->base, &reader));
    out->main.version.count = out->base.version.count = 0;
    out->rows = pl_read_varint(&reader);
    while (reader.rest.size && !reader.failed) {
        pl_strand strand = pl_strand_read(&reader);
        if (!may_follow(&out->strands, &strand)) reader.failed = true;
        PL_TRY(PL_PUSH(&out->strands, strand));
        PL_TRY(PL_PUSH(&out->trails, (pl_trail){0}));
        PL_TRY(pl_trail_read(&out->trails.items[out->trails.count - 1], &reader));
    }
    PL_TRY(pl_strands_version(&out->main.version, &out->strands, PL_MAIN));
    PL_TRY(pl_strands_version(&out->base.version, &out->strands, PL_COLLECTED));
    if (!reader.failed && is_whole(&out->main, out, PL_MAIN) &&
        is_whole(&out->base, out, PL_COLLECTED) && !pl_id_is_empty(&out->main.root) &&
        out->main.root.bytes[0] < PL_MAX_LEVELS && out->main.annex.bytes[0] < PL_MAX_LEVELS &&
        out->main.time < 2 * PL_LATEST_CLOCK - PL_MAX_RUN_COMMITS && out->main.commits)
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's manifest is malformed");
}

void pl_manifest_dispose(pl_manifest *manifest)
{
    for (size_t i = 0; i < manifest->trails.count; i++)
        free(manifest->trails.items[i].items);
    free(manifest->trails.items);
    free(manifest->strands.items);
    pl_head_dispose(&manifest->main);
    pl_head_dispose(&manifest->base);
    *manifest = (pl_manifest){0};
}

pleach_status pl_manifest_load_trails(pl_manifest *manifest, pl_kv_txn *tx)
{
    for (size_t i = 0; i < manifest->strands.count; i++) {
        const pl_strand *strand = &manifest->strands.items[i];
        PL_TRY(PL_PUSH(&manifest->trails, (pl_trail){0}));
        pl_trail *trail = &manifest->trails.items[i];
        PL_TRY(pl_trail_load(trail, tx, strand));
        trail->count = pl_trail_rank(trail, strand->tip.id.sequence);
    }
    return PLEACH_OK;
}

/* Where a strand ends among the collected commits, the time of the last of these stands in. */
pleach_status pl_manifest_of(pl_manifest *out, pl_kv_txn *tx, const pl_version *version)
{
    for (size_t i = 0; i < version->count; i++) {
        pl_place end = version->items[i];
        pl_strand strand;
        PL_TRY(pl_strand_load(&strand, tx, end));
        if (end.sequence < strand.first) continue;
        if (end.sequence < strand.cut.id.sequence) strand.cut.id.sequence = end.sequence;
        strand.tip = strand.cut;
        if (end.sequence > strand.cut.id.sequence) PL_TRY(pl_log_mark(&strand.tip, tx, end));
        strand.shared = strand.tip;
        PL_TRY(PL_PUSH(&out->strands, strand));
    }
    return pl_manifest_load_trails(out, tx);
}

/* Goes through a writer's strands, from `NULL` on. A manifest has a fork only with its first. */
static const pl_strand *next_strand(const pl_manifest *manifest, uint64_t writer,
                                    const pl_strand *strand)
{
    if (!strand) return pl_strands_find(&manifest->strands, (pl_place){writer, 0, 0});
    strand++;
    return strand < manifest->strands.items + manifest->strands.count &&
                   strand->tip.id.writer == writer
               ? strand
               : NULL;
}

/* A trail that names the opening overrules one that starts too late for that. */
const pl_strand *pl_manifest_find(const pl_manifest *manifest, const pl_commit *commit)
{
    const pl_strand *found = NULL;
    for (const pl_strand *strand = NULL;
         (strand = next_strand(manifest, commit->id.writer, strand));) {
        const pl_trail *trail = pl_manifest_trail(manifest, strand);
        if (pl_trail_has(trail, strand, &strand->tip, commit) &&
            (!found || pl_trail_find(trail, commit->id.sequence)))
            found = strand;
    }
    return found;
}

bool pl_manifest_has_stamp(const pl_manifest *manifest, pl_stamp stamp)
{
    for (const pl_strand *strand = NULL; (strand = next_strand(manifest, stamp.writer, strand));)
        if (pl_trail_has_time(pl_manifest_trail(manifest, strand), strand, stamp.time, stamp.salt))
            return true;
    return false;
}

bool pl_manifest_has_moment(const pl_manifest *manifest, uint64_t writer, pl_moment moment)
{
    for (const pl_strand *strand = NULL; (strand = next_strand(manifest, writer, strand));) {
        const pl_opening *opening =
            pl_trail_find(pl_manifest_trail(manifest, strand), moment.sequence);
        if (pl_strand_spans(strand, moment.sequence) && (!opening || opening->salt == moment.salt))
            return true;
    }
    return false;
}

pleach_status pl_manifest_has_more(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                   pl_extent extent)
{
    *out = false;
    for (size_t i = 0; i < manifest->strands.count && !*out; i++) {
        const pl_strand *strand = &manifest->strands.items[i];
        const pl_commit *end = extent == PL_COLLECTED ? &strand->cut : &strand->tip;
        pl_found found = {.is_shared = true};
        if (end->id.sequence) PL_TRY(pl_log_find_mark(&found, tx, end));
        *out = !found.is_shared;
    }
    return PLEACH_OK;
}

pleach_status pl_manifest_is_needed(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                    bool is_stuck)
{
    pl_head main;
    pleach_status rc = pl_head_load(&main, tx, PL_PIN(PL_MAIN_HEAD));
    *out = !main.commits || (pl_commit_ids_equal(&main.heads, &manifest->main.heads) &&
                             !pl_id_equal(&main.root, &manifest->main.root));
    pl_head_dispose(&main);
    if (rc != PLEACH_OK || *out) return rc;
    return pl_manifest_has_more(out, tx, manifest, is_stuck ? PL_MAIN : PL_COLLECTED);
}
