#include "engine/reconcile/resolution.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/merge/protocol.h"
#include "engine/merge/stored_clock.h"

#include <sodium.h>
#include <stdlib.h>

/* With a writer of its own, it does not matter what else this store is writing. */
pleach_status pl_resolution_start(pl_resolution *resolution, const pl_merger *merger)
{
    pl_commit commit = {.salt = randombytes_random()};
    pl_stored_clock now;
    unsigned protocol;
    PL_TRY(pl_protocol_of(&protocol, &merger->state.rows.tree));
    PL_TRY(pl_stored_clock_read(&now, merger->tx, 0));
    pl_commit_set_time(&commit, protocol >= 2 ? &now.clock : NULL, merger->target.time, now.latest);
    commit.id.writer = pl_writer_id(&merger->context.identity->device, commit.time, commit.salt);
    commit.id.sequence = 1;
    *resolution = (pl_resolution){.commit = commit};
    pl_delta_start(&resolution->delta, pl_first_row_id(&commit));
    return PLEACH_OK;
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

/* This marker speaks for the whole commit. Any path would do. */
static pleach_status write_departure(pl_resolution *resolution, const pl_types *types)
{
    unsigned type = 0;
    while (!pl_type_find(types, type) || !pl_type_find(types, type)->operations)
        type++;
    const uint8_t object_key[] = {PL_KEY_END, PL_ROWS, pl_type_byte(type, true)};
    pl_buf *marker = &resolution->encoded;
    pl_buf_truncate(marker, 0);
    pl_type_find(types, type)->operations->write_marker(marker, resolution->departure);
    PL_TRY(pl_buf_status(marker));
    return pl_resolution_write(resolution,
                               &(pl_edit){.kind = PL_OPERATION,
                                          .key = pl_bytes_of(object_key, sizeof object_key),
                                          .after = pl_buf_bytes(marker)});
}

static pleach_status commit_as(pl_run *run, pl_resolution *resolution, pl_merger *merger)
{
    const pl_identity *identity = merger->context.identity;
    if (!resolution->has_marker || resolution->departure != PL_REVERSIBLE)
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

bool pl_edit_is_marker(pl_departure *out, const pl_types *types, const pl_edit *edit)
{
    pl_departure departure;
    const pl_type *type = edit->kind == PL_OPERATION ? pl_type_of_row(types, edit->key) : NULL;
    return type && type->operations &&
           type->operations->read_marker(out ? out : &departure, edit->after);
}

typedef struct search {
    const pl_types *types;
    pl_pending_edits *markers;
    pl_stamp stamp;
} search;

static pleach_status note_marker(const pl_edit *edit, pl_bytes row, void *context)
{
    const search *s = context;
    return pl_edit_is_marker(NULL, s->types, edit)
               ? pl_pending_add(s->markers, row, s->stamp, edit->after)
               : PLEACH_OK;
}

static pleach_status note_markers(const pl_commit *commit, pl_place place, void *context)
{
    search *s = context;
    (void)place;
    s->stamp = pl_stamp_of(commit);
    return pl_edits_each(commit, note_marker, s);
}

pleach_status pl_resolutions_find(pl_pending_edits *out, const pl_types *types, pl_kv_txn *tx,
                                  const pl_version *from, const pl_version *to)
{
    pl_version single = {0}, collected = {0};
    pleach_status rc = pl_stored_version(&collected, tx, PL_COLLECTED);
    for (size_t i = 0; i < to->count && rc == PLEACH_OK; i++)
        if (to->items[i].sequence == 1 && !pl_version_has(&collected, to->items[i]))
            rc = PL_PUSH(&single, to->items[i]);
    if (rc == PLEACH_OK)
        rc = pl_commits_each(tx, from, &single, note_markers, &(search){types, out, {0}});
    pl_version_dispose(&single);
    pl_version_dispose(&collected);
    return rc;
}
