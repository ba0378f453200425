#include "engine/dag/dag.h"

#include "engine/dag/meta.h"

#include <inttypes.h>
#include <stdlib.h>

pl_bytes pl_run_key_of(pl_run_key *room, pl_place last)
{
    pl_chain_key(room->bytes, last);
    pl_store_be(room->bytes + PL_CHAIN_KEY_SIZE, last.sequence, 8);
    return pl_bytes_of(room->bytes, sizeof room->bytes);
}

pl_place pl_run_key_read(pl_reader *reader)
{
    pl_place last;
    last.writer = pl_read_be(reader, sizeof last.writer);
    last.fork = (uint32_t)pl_read_be(reader, sizeof last.fork);
    last.sequence = pl_read_be(reader, sizeof last.sequence);
    return last;
}

static pleach_status find_table(pl_table *out, pl_kv_txn *tx, bool spare)
{
    pl_bytes exchanged;
    PL_TRY(pl_meta_get(&exchanged, tx, PL_META_DAG_TABLE, PL_NO_KEY));
    *out = (exchanged.size != 0) == spare ? PL_RUNS : PL_OTHER_RUNS;
    return PLEACH_OK;
}

pleach_status pl_dag_spare_table(pl_table *out, pl_kv_txn *tx)
{
    return find_table(out, tx, true);
}

pleach_status pl_dag_exchange_tables(pl_kv_txn *tx)
{
    pl_table table;
    PL_TRY(find_table(&table, tx, false));
    if (table == PL_OTHER_RUNS) return pl_meta_delete(tx, PL_META_DAG_TABLE, PL_NO_KEY);
    return pl_meta_put(tx, PL_META_DAG_TABLE, PL_NO_KEY, pl_bytes_of("\1", 1));
}

pleach_status pl_as_damage(pleach_status status)
{
    if (status != PLEACH_EPROTOCOL) return status;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s", pleach_message(status));
}

pleach_status pl_dag_device(pl_device *out, pl_kv_txn *tx, uint64_t writer)
{
    pl_chains chains = {0};
    pleach_status rc = pl_chains_of(&chains, tx, writer);
    if (rc == PLEACH_OK && chains.count)
        *out = chains.items[0].device;
    else if (rc == PLEACH_OK)
        rc = PL_FAIL(PLEACH_ENOTFOUND, "no commit of writer %016" PRIx64 " is here", writer);
    free(chains.items);
    return rc;
}

static pleach_status explain_absence(pl_kv_txn *tx, pl_place place)
{
    pl_chain chain;
    if (pl_chain_load(&chain, tx, place) == PLEACH_OK && place.sequence <= chain.cut.id.sequence)
        return PL_FAIL(PLEACH_ECOLLECTED, "commit %08" PRIx64 "-%" PRIu64 " has been collected",
                       place.writer >> 32, place.sequence);
    return PL_FAIL(PLEACH_ECORRUPT,
                   "the store is damaged: commit %08" PRIx64 "-%" PRIu64 " is missing",
                   place.writer >> 32, place.sequence);
}

pleach_status pl_dag_record(pl_bytes *out, pl_kv_txn *tx, pl_place place)
{
    pl_run_key room;
    pl_record record;
    pl_table table;
    PL_TRY(find_table(&table, tx, false));
    PL_TRY(pl_kv_seek(&record, tx, table, pl_run_key_of(&room, place), PL_CHAIN_KEY_SIZE));
    pl_reader reader = pl_reader_of(*out = record.value);
    bool holds = out->data && pl_commit_id_read(&reader).sequence < place.sequence;
    return holds ? PLEACH_OK : explain_absence(tx, place);
}

static pleach_status load_run(pl_run *out, pl_kv_txn *tx, pl_place place, bool with_body)
{
    pl_bytes record;
    size_t size;
    *out = (pl_run){0};
    PL_TRY(pl_dag_record(&record, tx, place));
    PL_TRY(pl_as_damage(with_body ? pl_run_decode(out, record)
                                  : pl_run_decode_header(out, &size, record)));
    bool holds = place.sequence <= out->previous.sequence + out->count;
    return holds ? PLEACH_OK : explain_absence(tx, place);
}

pleach_status pl_dag_run(pl_run *out, pl_kv_txn *tx, pl_place place)
{
    return load_run(out, tx, place, true);
}

pleach_status pl_dag_header(pl_run *out, pl_kv_txn *tx, pl_place place)
{
    return load_run(out, tx, place, false);
}

pleach_status pl_dag_last_id(pleach_commit_id *out, pl_kv_txn *tx, const pl_chain *chain,
                             uint64_t end)
{
    pl_run next;
    *out = chain->tip.id;
    if (end == out->sequence) return PLEACH_OK;
    pleach_status rc = pl_dag_header(&next, tx, pl_chain_place(chain, end + 1));
    *out = next.previous;
    pl_run_dispose(&next);
    return rc;
}

static pleach_status stub_on(pl_commit *out, pl_kv_txn *tx, const pl_chain *chain,
                             uint64_t sequence)
{
    const pl_commit *known[] = {&chain->tip, &chain->shared, &chain->cut};
    pl_run run;
    for (size_t i = 0; i < PL_COUNT(known); i++) {
        *out = *known[i];
        if (out->id.sequence == sequence) return PLEACH_OK;
    }
    pleach_status rc = pl_dag_run(&run, tx, pl_chain_place(chain, sequence));
    if (rc == PLEACH_OK && run.last.id.sequence == sequence) {
        *out = pl_commit_stub(&run.last);
        rc = pl_dag_last_id(&out->id, tx, chain, sequence);
    } else if (rc == PLEACH_OK) {
        pl_run_reader reader = pl_run_read(&run, true);
        while (reader.commit.id.sequence < sequence && pl_run_next(&reader))
            continue;
        *out = pl_commit_stub(&reader.commit);
    }
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_dag_stub(pl_commit *out, pl_kv_txn *tx, pl_place place)
{
    pl_chain chain;
    PL_TRY(pl_chain_load(&chain, tx, place));
    return stub_on(out, tx, &chain, place.sequence);
}

static pleach_status was_collected(bool *out, pl_kv_txn *tx, const pl_chain *chain,
                                   const pl_commit *stub)
{
    pl_openings openings = {0};
    pleach_status rc = pl_openings_load(&openings, tx, chain);
    *out = pl_openings_has(&openings, chain, &chain->cut, stub);
    free(openings.items);
    return rc;
}

/* `stub` is the commit with this id, or NULL. */
static pleach_status find_among(pl_found *out, pl_kv_txn *tx, const pl_chains *chains,
                                const pleach_commit_id *id, const pl_commit *stub)
{
    *out = (pl_found){0};
    for (size_t i = 0; i < chains->count && (!out->place.sequence || out->is_guess); i++) {
        const pl_chain *chain = &chains->items[i];
        pl_found here = {pl_chain_place(chain, id->sequence), 0,
                         id->sequence <= chain->shared.id.sequence, false};
        pl_commit stored;
        bool same = !out->is_guess;
        if (!pl_chain_spans(chain, id->sequence)) continue;
        if (id->sequence >= chain->cut.id.sequence) {
            PL_TRY(stub_on(&stored, tx, chain, id->sequence));
            same = pl_same_commit(&stored.id, id);
            if (id->sequence > chain->cut.id.sequence) here.time = stored.time;
        } else if (stub) {
            PL_TRY(was_collected(&same, tx, chain, stub));
        } else {
            here.is_guess = true;
        }
        if (same) *out = here;
    }
    return PLEACH_OK;
}

static pleach_status find(pl_found *out, pl_kv_txn *tx, const pleach_commit_id *id,
                          const pl_commit *stub)
{
    pl_chains chains = {0};
    *out = (pl_found){0};
    pleach_status rc = pl_chains_of(&chains, tx, id->writer);
    if (rc == PLEACH_OK) rc = find_among(out, tx, &chains, id, stub);
    free(chains.items);
    return rc;
}

pleach_status pl_dag_find(pl_found *out, pl_kv_txn *tx, const pleach_commit_id *id)
{
    return find(out, tx, id, NULL);
}

pleach_status pl_dag_find_stub(pl_found *out, pl_kv_txn *tx, const pl_commit *stub)
{
    return find(out, tx, &stub->id, stub);
}

pleach_status pl_dag_count_held(uint32_t *out, pl_found *last, pl_kv_txn *tx, pl_run *run)
{
    pl_commit *commits = malloc(run->count * sizeof *commits);
    pleach_status rc = PLEACH_OK;
    uint32_t low = 0, high = run->count;
    if (!commits) return PL_NO_MEMORY();
    pl_run_replay(run, commits);
    /* Nearly always it is none or all, so the ends are tried first. */
    for (uint32_t tries = 0; low < high && rc == PLEACH_OK; tries++) {
        uint32_t probe = tries == 0 ? high - 1 : tries == 1 ? low : (low + high) / 2;
        pl_found found;
        rc = pl_dag_find_stub(&found, tx, &commits[probe]);
        if (found.place.sequence) {
            low = probe + 1;
            *last = found;
        } else {
            high = probe;
        }
    }
    free(commits);
    *out = low;
    return rc;
}

pleach_status pl_dag_place(pl_place *out, pl_kv_txn *tx, const pleach_commit_id *id)
{
    pl_chains chains = {0};
    pl_found found = {.place = {id->writer, 0, id->sequence}};
    pleach_status rc = pl_chains_of(&chains, tx, id->writer);
    if (rc == PLEACH_OK && chains.count > 1) rc = find_among(&found, tx, &chains, id, NULL);
    free(chains.items);
    *out = found.place;
    return rc;
}

pleach_status pl_run_put(pl_kv_txn *tx, pl_table table, pl_place last, const pl_run *run,
                         pl_bytes record)
{
    pl_run_key room;
    pl_buf encoded = {0};
    pleach_status rc = record.size ? PLEACH_OK : pl_run_encode(&encoded, run);
    if (rc == PLEACH_OK)
        rc = pl_kv_put(tx, table, pl_run_key_of(&room, last),
                       record.size ? record : pl_buf_bytes(&encoded));
    pl_buf_dispose(&encoded);
    return rc;
}

pleach_status pl_dag_put_run(pl_kv_txn *tx, pl_place last, const pl_run *run, pl_bytes record)
{
    pl_table table;
    PL_TRY(find_table(&table, tx, false));
    return pl_run_put(tx, table, last, run, record);
}

pleach_status pl_dag_delete_run(pl_kv_txn *tx, pl_place last)
{
    pl_run_key room;
    pl_table table;
    PL_TRY(find_table(&table, tx, false));
    return pl_kv_delete(tx, table, pl_run_key_of(&room, last));
}

pleach_status pl_dag_end_run_at(pl_kv_txn *tx, const pl_identity *identity, pl_place place)
{
    pl_run run, front = {0}, rest = {0};
    pleach_status rc = pl_dag_run(&run, tx, place);
    if (rc != PLEACH_OK || run.last.id.sequence == place.sequence) goto done;
    if ((rc = pl_run_split(&front, &rest, &run, place.sequence)) != PLEACH_OK) goto done;
    pl_sign(front.signature, identity, PL_SIGNS_COMMIT, front.last.id.hash);
    if ((rc = pl_dag_put_run(tx, place, &front, pl_bytes_of(NULL, 0))) != PLEACH_OK) goto done;
    place.sequence = rest.last.id.sequence;
    rc = pl_dag_put_run(tx, place, &rest, pl_bytes_of(NULL, 0));
done:
    pl_run_dispose(&run);
    pl_run_dispose(&front);
    pl_run_dispose(&rest);
    return rc;
}

pleach_status pl_dag_share(pl_kv_txn *tx, const pl_identity *identity, const pl_version *version)
{
    for (size_t i = 0; i < version->count; i++) {
        pl_place place = version->items[i];
        pl_chain chain;
        PL_TRY(pl_chain_load(&chain, tx, place));
        if (place.sequence <= chain.shared.id.sequence) continue;
        PL_TRY(pl_dag_end_run_at(tx, identity, place));
        PL_TRY(pl_dag_stub(&chain.shared, tx, place));
        PL_TRY(pl_chain_save(tx, &chain));
    }
    return PLEACH_OK;
}

/* Commits that come one by one still end up sharing a header and a signature. */
static pleach_status join_to_tip(bool *joined, pl_kv_txn *tx, pl_place tip, const pl_run *run)
{
    pl_run before;
    pl_bytes record;
    size_t size;
    *joined = false;
    if (run->parents.count || run->body.size > PL_SMALL_RUN_SIZE) return PLEACH_OK;
    PL_TRY(pl_dag_record(&record, tx, tip));
    pleach_status rc = pl_as_damage(pl_run_decode_header(&before, &size, record));
    uint32_t count = before.count + run->count;
    pl_run_dispose(&before);
    if (rc != PLEACH_OK || size + run->body.size > PL_SMALL_RUN_SIZE || count > PL_MAX_RUN_COMMITS)
        return rc;

    rc = pl_as_damage(pl_run_decode(&before, record));
    if (rc == PLEACH_OK) rc = pl_run_extend(&before, run, tip.sequence);
    if (rc == PLEACH_OK) rc = pl_dag_delete_run(tx, tip);
    tip.sequence = run->last.id.sequence;
    if (rc == PLEACH_OK) rc = pl_dag_put_run(tx, tip, &before, pl_bytes_of(NULL, 0));
    *joined = true;
    pl_run_dispose(&before);
    return rc;
}

static size_t count_collected_at(const pl_chains *chains, uint64_t sequence)
{
    size_t count = 0;
    for (size_t i = 0; i < chains->count; i++)
        count += sequence >= chains->items[i].first && sequence < chains->items[i].cut.id.sequence;
    return count;
}

/* The chain that `run` continues, or a new one with no tip yet. */
static pleach_status choose_chain(pl_chain *out, pl_kv_txn *tx, const pl_chains *chains,
                                  const pl_run *run, const pl_commit *stub)
{
    pl_found previous;
    *out = (pl_chain){.fork = (uint32_t)chains->count, .first = run->previous.sequence + 1};
    if (!run->previous.sequence) {
        memcpy(&out->device, run->previous.hash, sizeof out->device);
        return PLEACH_OK;
    }
    PL_TRY(find_among(&previous, tx, chains, &run->previous, stub));
    if (previous.is_guess && count_collected_at(chains, run->previous.sequence) > 1)
        return pl_history_is_gone();
    const pl_chain *parent = pl_chains_find(chains, previous.place);
    if (!parent) return explain_absence(tx, (pl_place){run->previous.writer, 0, out->first - 1});
    out->device = parent->device;
    out->parent_fork = parent->fork;
    if (parent->tip.id.sequence == run->previous.sequence) *out = *parent;
    return PLEACH_OK;
}

static pleach_status append(pl_place *last, pl_kv_txn *tx, const pl_run *run, pl_bytes record,
                            bool is_shared, const pl_commit *previous)
{
    pl_chains chains = {0};
    pl_chain chain;
    bool joined = false;
    pleach_status rc = pl_chains_of(&chains, tx, run->previous.writer);
    if (rc == PLEACH_OK) rc = choose_chain(&chain, tx, &chains, run, previous);
    free(chains.items);
    PL_TRY(rc);
    PL_TRY(pl_openings_extend(tx, &chain, run));
    /* The last commit that is shared must keep its signature. */
    if (chain.tip.id.sequence > (is_shared ? chain.cut : chain.shared).id.sequence)
        PL_TRY(join_to_tip(&joined, tx, pl_chain_place(&chain, chain.tip.id.sequence), run));
    chain.tip = run->last;
    if (is_shared) chain.shared = run->last;
    *last = pl_chain_place(&chain, run->last.id.sequence);
    if (!joined) PL_TRY(pl_dag_put_run(tx, *last, run, record));
    return pl_chain_save(tx, &chain);
}

pleach_status pl_dag_append(pl_place *last, pl_kv_txn *tx, const pl_run *run, pl_bytes record,
                            bool is_shared)
{
    return append(last, tx, run, record, is_shared, NULL);
}

pleach_status pl_dag_append_after(pl_place *last, pl_kv_txn *tx, const pl_commit *previous,
                                  const pl_run *run)
{
    return append(last, tx, run, PL_NO_KEY, false, previous->time ? previous : NULL);
}
