#include "engine/reconcile/resolution.h"

#include "engine/dag/walk.h"
#include "engine/store/store.h"

#include <sodium.h>
#include <stdlib.h>

/* With a writer of its own, it does not matter what else this store is writing. */
void pl_resolution_start(pl_resolution *resolution, const pl_merger *merger)
{
    pl_commit commit = {.time = pl_time_after(merger->target.time), .salt = randombytes_random()};
    commit.id.writer = pl_writer_id(&merger->store->identity.device, commit.time, commit.salt);
    commit.id.sequence = 1;
    *resolution = (pl_resolution){.commit = commit};
    pl_delta_start(&resolution->delta, pl_first_row_id(&commit));
}

void pl_resolution_dispose(pl_resolution *resolution)
{
    pl_buf_dispose(&resolution->edits);
    pl_buf_dispose(&resolution->encoded);
    pl_buf_dispose(&resolution->delta.key);
}

pleach_status pl_resolution_write(pl_resolution *resolution, const pl_edit *edit)
{
    return pl_delta_write(&resolution->edits, &resolution->delta, edit);
}

pleach_status pl_resolution_splice(pl_resolution *resolution, pl_bytes object_key,
                                   const pl_splice *splice)
{
    pl_buf *encoded = &resolution->encoded;
    resolution->has_supersede |= splice->kind == PL_SUPERSEDE;
    pl_buf_truncate(encoded, 0);
    pl_splice_write(encoded, splice);
    PL_TRY(pl_buf_status(encoded));
    return pl_resolution_write(
        resolution,
        &(pl_edit){.kind = PL_SPLICE, .key = object_key, .after = pl_buf_bytes(encoded)});
}

/* This supersede edit names no event, and speaks for the whole commit. Any path would do. */
static pleach_status write_departure(pl_resolution *resolution, const pl_types *types)
{
    unsigned type = 0;
    while (!pl_type_find(types, type) || !pl_type_find(types, type)->width)
        type++;
    const uint8_t object_key[] = {PL_KEY_END, PL_ROWS, pl_type_byte(type, true)};
    return pl_resolution_splice(resolution, pl_bytes_of(object_key, sizeof object_key),
                                &(pl_splice){.kind = PL_SUPERSEDE, .at = resolution->departure});
}

static pleach_status commit_as(pl_run *run, pl_resolution *resolution, pl_merger *merger)
{
    const pl_identity *identity = &merger->store->identity;
    if (!resolution->has_supersede || resolution->departure != PL_REVERSIBLE)
        PL_TRY(write_departure(resolution, merger->state.types));
    run->previous.writer = resolution->commit.id.writer;
    memcpy(run->previous.hash, &identity->device, sizeof run->previous.hash);
    for (size_t i = 0; i < merger->target.heads.count; i++)
        PL_TRY(PL_PUSH(&run->parents, merger->target.heads.items[i]));
    resolution->commit.delta = pl_buf_bytes(&resolution->edits);
    PL_TRY(pl_run_append(run, &resolution->commit));
    pl_sign(run->signature, identity, PL_SIGNS_COMMIT, resolution->commit.id.hash);
    return pl_merger_add(merger, run, PL_NO_KEY, PL_APPLY);
}

pleach_status pl_resolution_commit(pl_resolution *resolution, pl_merger *merger)
{
    pl_run run = {0};
    merger->state.is_resolving = true;
    pleach_status rc = commit_as(&run, resolution, merger);
    merger->state.is_resolving = false;
    pl_run_dispose(&run);
    return rc;
}

typedef struct search {
    pl_pending_edits *supersedes;
    pl_stamp stamp;
} search;

static pleach_status note_supersede(const pl_edit *edit, pl_bytes row, void *context)
{
    const search *s = context;
    return pl_edit_is_supersede(edit) ? pl_pending_add(s->supersedes, row, s->stamp, edit->after)
                                      : PLEACH_OK;
}

static pleach_status note_supersedes(const pl_commit *commit, pl_place place, void *supersedes)
{
    (void)place;
    return pl_edits_each(commit, note_supersede, &(search){supersedes, pl_stamp_of(commit)});
}

pleach_status pl_resolutions_find(pl_pending_edits *out, pl_kv_txn *tx, const pl_version *from,
                                  const pl_version *to)
{
    pl_version single = {0}, collected = {0};
    pleach_status rc = pl_stored_version(&collected, tx, PL_COLLECTED);
    for (size_t i = 0; i < to->count && rc == PLEACH_OK; i++)
        if (to->items[i].sequence == 1 && !pl_version_has(&collected, to->items[i]))
            rc = PL_PUSH(&single, to->items[i]);
    if (rc == PLEACH_OK) rc = pl_commits_each(tx, from, &single, note_supersedes, out);
    pl_version_dispose(&single);
    pl_version_dispose(&collected);
    return rc;
}
