#include "engine/reconcile/manifest.h"

#include "engine/dag/dag.h"

#include <stdlib.h>

#define HAS_VOUCHER 0xFF /* No tree's root starts so. */

/* Forks that only a branch has are left out, so the others close up. */
static uint32_t shared_fork(const pl_chains *chains, uint64_t writer, uint32_t fork)
{
    uint32_t number = 0;
    for (uint32_t before = 0; before < fork; before++) {
        const pl_chain *chain = pl_chains_find(chains, (pl_place){writer, before, 0});
        number += chain && chain->shared.id.sequence;
    }
    return number;
}

static pleach_status write_chains(pl_buf *out, pl_kv_txn *tx, const pl_chains *chains)
{
    pl_openings openings = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < chains->count && rc == PLEACH_OK; i++) {
        pl_chain chain = chains->items[i];
        if (!chain.shared.id.sequence) continue;
        rc = pl_openings_load(&openings, tx, &chain);
        chain.fork = shared_fork(chains, chain.tip.id.writer, chain.fork);
        chain.parent_fork = shared_fork(chains, chain.tip.id.writer, chain.parent_fork);
        chain.tip = chain.shared;
        pl_chain_write(out, &chain);
        pl_openings_write(out, &openings, chain.tip.id.sequence);
    }
    free(openings.items);
    return rc;
}

static pleach_status write_manifest(pl_buf *out, pl_kv_txn *tx, const pl_target *main,
                                    pl_bytes voucher, bool is_alone)
{
    pl_chains chains = {0};
    pl_target base;
    uint64_t rows = 0;
    pleach_status rc = pl_target_load(&base, tx, PL_REF(PL_BASE));
    if (rc == PLEACH_OK) rc = pl_tree_rows(&rows, &(pl_tree){tx, main->root, NULL});
    if (rc == PLEACH_OK) rc = pl_chains_load(&chains, tx);
    if (voucher.size) pl_buf_put_byte(out, HAS_VOUCHER);
    if (voucher.size) pl_buf_put_sized(out, voucher);
    for (size_t i = 0; is_alone && i < chains.count; i++)
        chains.items[i].cut = chains.items[i].shared;
    const pl_target all = {.commits = main->commits, .time = main->time, .heads = main->heads};
    pl_target_write(out, main, false);
    pl_target_write(out, is_alone ? &all : &base, false);
    pl_buf_put_varint(out, rows);
    if (rc == PLEACH_OK) rc = write_chains(out, tx, &chains);
    free(chains.items);
    pl_target_dispose(&base);
    return rc == PLEACH_OK ? pl_buf_status(out) : rc;
}

pleach_status pl_manifest_write(pl_buf *out, pl_kv_txn *tx, const pl_target *main, pl_bytes voucher)
{
    return write_manifest(out, tx, main, voucher, false);
}

pleach_status pl_manifest_write_alone(pl_buf *out, pl_kv_txn *tx, const pl_target *main,
                                      pl_bytes voucher)
{
    return write_manifest(out, tx, main, voucher, true);
}

static bool is_tip(const pl_commit *stub, const pl_chain *chain)
{
    return pl_same_commit(&stub->id, &chain->tip.id) && stub->time == chain->tip.time &&
           stub->salt == chain->tip.salt;
}

static bool may_follow(const pl_chains *chains, const pl_chain *chain)
{
    const pl_chain *last = chains->count ? &chains->items[chains->count - 1] : NULL;
    if (!is_tip(&chain->shared, chain) ||
        (chain->cut.id.sequence == chain->tip.id.sequence && !is_tip(&chain->cut, chain)))
        return false;
    if (!last || last->tip.id.writer < chain->tip.id.writer)
        return chain->fork == 0 && chain->first == 1;
    return last->tip.id.writer == chain->tip.id.writer && chain->fork == last->fork + 1;
}

/* Whether its heads, its time and its count are those of the chains, so far. */
static bool is_whole(const pl_target *target, const pl_manifest *manifest, pl_extent extent)
{
    size_t found = 0;
    uint64_t latest = 0;
    for (size_t i = 0; i < manifest->chains.count; i++) {
        const pl_chain *chain = &manifest->chains.items[i];
        const pl_commit *end = extent == PL_MAIN ? &chain->tip : &chain->cut;
        if (end->time > latest) latest = end->time;
        for (size_t h = 0; h < target->heads.count; h++)
            found += pl_same_commit(&target->heads.items[h], &end->id);
    }
    return found == target->heads.count && (found || !target->commits) && target->time == latest &&
           target->commits == pl_chains_excess(&manifest->chains, &target->version, NULL);
}

pleach_status pl_manifest_read(pl_manifest *out, pl_bytes encoded)
{
    pl_reader reader = pl_reader_of(encoded);
    *out = (pl_manifest){0};
    if (encoded.size && encoded.data[0] == HAS_VOUCHER && pl_read_byte(&reader))
        PL_TRY(pl_buf_assign(&out->voucher, pl_read_sized(&reader)));
    PL_TRY(pl_target_read(&out->main, &reader));
    PL_TRY(pl_target_read(&out->base, &reader));
    out->main.version.count = out->base.version.count = 0;
    out->rows = pl_read_varint(&reader);
    while (reader.rest.size && !reader.failed) {
        pl_chain chain = pl_chain_read(&reader);
        if (!may_follow(&out->chains, &chain)) reader.failed = true;
        PL_TRY(PL_PUSH(&out->chains, chain));
        PL_TRY(PL_PUSH(&out->opening_lists, (pl_openings){0}));
        PL_TRY(pl_openings_read(&out->opening_lists.items[out->opening_lists.count - 1], &reader));
    }
    PL_TRY(pl_chains_version(&out->main.version, &out->chains, PL_MAIN));
    PL_TRY(pl_chains_version(&out->base.version, &out->chains, PL_COLLECTED));
    if (!reader.failed && is_whole(&out->main, out, PL_MAIN) &&
        is_whole(&out->base, out, PL_COLLECTED) && !pl_id_is_empty(&out->main.root) &&
        out->main.root.bytes[0] < PL_MAX_LEVELS &&
        out->main.merge_history.bytes[0] < PL_MAX_LEVELS &&
        out->main.time < 2 * PL_LATEST_CLOCK - PL_MAX_RUN_COMMITS && out->main.commits)
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's manifest is malformed");
}

void pl_manifest_dispose(pl_manifest *manifest)
{
    for (size_t i = 0; i < manifest->opening_lists.count; i++)
        free(manifest->opening_lists.items[i].items);
    free(manifest->opening_lists.items);
    free(manifest->chains.items);
    pl_buf_dispose(&manifest->voucher);
    pl_target_dispose(&manifest->main);
    pl_target_dispose(&manifest->base);
    *manifest = (pl_manifest){0};
}

pleach_status pl_manifest_load_opening_lists(pl_manifest *manifest, pl_kv_txn *tx)
{
    for (size_t i = 0; i < manifest->chains.count; i++) {
        const pl_chain *chain = &manifest->chains.items[i];
        PL_TRY(PL_PUSH(&manifest->opening_lists, (pl_openings){0}));
        pl_openings *openings = &manifest->opening_lists.items[i];
        PL_TRY(pl_openings_load(openings, tx, chain));
        openings->count = pl_openings_rank(openings, chain->tip.id.sequence);
    }
    return PLEACH_OK;
}

/* Where a chain ends among the collected commits, the time of the last of these stands in. */
pleach_status pl_manifest_of(pl_manifest *out, pl_kv_txn *tx, const pl_version *version)
{
    for (size_t i = 0; i < version->count; i++) {
        pl_place end = version->items[i];
        pl_chain chain;
        PL_TRY(pl_chain_load(&chain, tx, end));
        if (end.sequence < chain.first) continue;
        if (end.sequence < chain.cut.id.sequence) chain.cut.id.sequence = end.sequence;
        chain.tip = chain.cut;
        if (end.sequence > chain.cut.id.sequence) PL_TRY(pl_dag_stub(&chain.tip, tx, end));
        chain.shared = chain.tip;
        PL_TRY(PL_PUSH(&out->chains, chain));
    }
    return pl_manifest_load_opening_lists(out, tx);
}

/* Goes through a writer's chains, from `NULL` on. A manifest has a fork only with its first. */
static const pl_chain *next_chain(const pl_manifest *manifest, uint64_t writer,
                                  const pl_chain *chain)
{
    if (!chain) return pl_chains_find(&manifest->chains, (pl_place){writer, 0, 0});
    chain++;
    return chain < manifest->chains.items + manifest->chains.count && chain->tip.id.writer == writer
               ? chain
               : NULL;
}

/* A list of openings that names the opening overrules one that starts too late for that. */
const pl_chain *pl_manifest_find(const pl_manifest *manifest, const pl_commit *commit)
{
    const pl_chain *found = NULL;
    for (const pl_chain *chain = NULL; (chain = next_chain(manifest, commit->id.writer, chain));) {
        const pl_openings *openings = pl_manifest_openings(manifest, chain);
        if (pl_openings_has(openings, chain, &chain->tip, commit) &&
            (!found || pl_openings_find(openings, commit->id.sequence)))
            found = chain;
    }
    return found;
}

bool pl_manifest_has_stamp(const pl_manifest *manifest, pl_stamp stamp)
{
    for (const pl_chain *chain = NULL; (chain = next_chain(manifest, stamp.writer, chain));)
        if (pl_openings_has_time(pl_manifest_openings(manifest, chain), chain, stamp.time,
                                 stamp.salt))
            return true;
    return false;
}

bool pl_manifest_has_dot(const pl_manifest *manifest, uint64_t writer, pl_dot dot)
{
    for (const pl_chain *chain = NULL; (chain = next_chain(manifest, writer, chain));) {
        const pl_opening *opening =
            pl_openings_find(pl_manifest_openings(manifest, chain), dot.sequence);
        if (pl_chain_spans(chain, dot.sequence) && (!opening || opening->salt == dot.salt))
            return true;
    }
    return false;
}

pleach_status pl_manifest_has_more(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                   pl_extent extent)
{
    *out = false;
    for (size_t i = 0; i < manifest->chains.count && !*out; i++) {
        const pl_chain *chain = &manifest->chains.items[i];
        const pl_commit *end = extent == PL_COLLECTED ? &chain->cut : &chain->tip;
        pl_found found = {.is_shared = true};
        if (end->id.sequence) PL_TRY(pl_dag_find_stub(&found, tx, end));
        *out = !found.is_shared;
    }
    return PLEACH_OK;
}

pleach_status pl_manifest_is_needed(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                    bool is_stuck)
{
    pl_target main;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    *out = !main.commits || (pl_commit_ids_equal(&main.heads, &manifest->main.heads) &&
                             !pl_id_equal(&main.root, &manifest->main.root));
    pl_target_dispose(&main);
    if (rc != PLEACH_OK || *out) return rc;
    return pl_manifest_has_more(out, tx, manifest, is_stuck ? PL_MAIN : PL_COLLECTED);
}
