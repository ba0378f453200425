/* Listing commits, the latest first. */
#include "engine/dag/walk.h"
#include "engine/history/revparse.h"
#include "engine/merge/member_rows.h"
#include "engine/reconcile/resolution.h"
#include "engine/store/store.h"

#include <stdlib.h>

#define MAX_PATHS 16

/* The next commit of one chain, with its run once that is needed. */
typedef struct lane {
    pl_place place;
    uint64_t lowest;
    pl_run run;
    pl_commit *commits;
} lane;

struct pleach_history {
    pleach *snapshot;
    PL_ARRAY(lane) lanes;
    pleach_commit_info info;
    pl_commit_ids parents;
    char author[PLEACH_MAX_NAME_SIZE + 1];
    uint64_t author_writer;
    pl_member added, removed, changed;
    pl_buf encoded_paths[MAX_PATHS], path_texts[MAX_PATHS];
    const char *paths[MAX_PATHS];
};

static void unload(lane *one)
{
    pl_run_dispose(&one->run);
    free(one->commits);
    one->commits = NULL;
}

static pleach_status load(lane *one, pl_kv_txn *tx)
{
    if (one->commits) return PLEACH_OK;
    pl_run_dispose(&one->run);
    PL_TRY(pl_dag_run(&one->run, tx, one->place));
    if (!(one->commits = malloc(one->run.count * sizeof *one->commits))) return PL_NO_MEMORY();
    pl_run_replay(&one->run, one->commits);
    return PLEACH_OK;
}

static const pl_commit *commit_of(const lane *one)
{
    return &one->commits[one->place.sequence - one->run.previous.sequence - 1];
}

static pleach_status open_lanes(pleach_history *history, const char *version)
{
    pl_kv_txn *tx = &history->snapshot->view->tx;
    pl_target target;
    pleach_status rc =
        pl_revparse_version(&target, tx, pl_store_ref(history->snapshot->store), version);
    for (size_t i = 0; i < target.version.count && rc == PLEACH_OK; i++) {
        pl_chain chain;
        lane one = {.place = target.version.items[i]};
        if ((rc = pl_chain_load(&chain, tx, one.place)) != PLEACH_OK) break;
        one.lowest = chain.cut.id.sequence ? chain.cut.id.sequence + 1 : chain.first;
        if (one.place.sequence >= one.lowest) rc = PL_PUSH(&history->lanes, one);
    }
    pl_target_dispose(&target);
    return rc;
}

pleach_status pleach_history_open(pleach_history **out, pleach *store, const char *version)
{
    *out = NULL;
    PL_TRY(pleach_flush(store));
    pleach_history *history = calloc(1, sizeof *history);
    if (!history) return PL_NO_MEMORY();
    pleach_status rc = pl_durable_snapshot(&history->snapshot, store->store);
    if (rc == PLEACH_OK) rc = open_lanes(history, version);
    if (rc == PLEACH_OK)
        *out = history;
    else
        pleach_history_free(history);
    return rc;
}

void pleach_history_free(pleach_history *history)
{
    if (!history) return;
    for (size_t i = 0; i < history->lanes.count; i++)
        unload(&history->lanes.items[i]);
    for (size_t i = 0; i < MAX_PATHS; i++) {
        pl_buf_dispose(&history->encoded_paths[i]);
        pl_buf_dispose(&history->path_texts[i]);
    }
    free(history->lanes.items);
    free(history->parents.items);
    pl_handle_release(history->snapshot);
    free(history);
}

static pleach_status note_path(pleach_history *history, pl_bytes path)
{
    pleach_commit_info *info = &history->info;
    for (size_t i = 0; i < info->path_count; i++)
        if (pl_bytes_equal(pl_buf_bytes(&history->encoded_paths[i]), path)) return PLEACH_OK;
    info->more_paths = info->path_count == MAX_PATHS;
    return info->more_paths ? PLEACH_OK
                            : pl_buf_assign(&history->encoded_paths[info->path_count++], path);
}

static pleach_status note_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    pleach_history *history = context;
    pl_row_key key;
    pl_member_change change;
    if (pl_edit_is_marker(NULL, pl_handle_types(history->snapshot), edit) &&
        row.data[0] == PL_KEY_END)
        return PLEACH_OK; /* Of no object. */
    if (pl_row_key_split(&key, row))
        return history->info.more_paths ? PLEACH_OK : note_path(history, key.path);
    if (edit->kind == PL_CREATE && pl_is_member_row(row) &&
        pl_change_from_row(&change, row, edit->after))
        *(change.event == PL_REMOVAL     ? &history->removed
          : change.event == PL_ADMISSION ? &history->added
                                         : &history->changed) = change.subject;
    return PLEACH_OK;
}

static int by_bytes(const void *a, const void *b)
{
    return pl_bytes_compare(pl_buf_bytes(a), pl_buf_bytes(b));
}

/* A map that was only made on the way to a listed object is left out. */
static pleach_status list_paths(pleach_history *history)
{
    pleach_commit_info *info = &history->info;
    const pl_buf *encoded = history->encoded_paths;
    size_t listed = 0;
    qsort(history->encoded_paths, info->path_count, sizeof *encoded, by_bytes);
    for (size_t i = 0; i < info->path_count; i++) {
        if (i + 1 < info->path_count &&
            pl_bytes_start_with(pl_buf_bytes(&encoded[i + 1]), pl_buf_bytes(&encoded[i])))
            continue;
        PL_TRY(pl_path_decode(&history->path_texts[listed], pl_buf_bytes(&encoded[i])));
        history->paths[listed] = (const char *)history->path_texts[listed].data;
        listed++;
    }
    info->path_count = listed;
    info->paths = history->paths;
    return PLEACH_OK;
}

static pleach_status describe(pleach_history *history, const lane *one)
{
    const pl_commit *commit = commit_of(one);
    pleach_commit_info *info = &history->info;
    *info = (pleach_commit_info){.id = commit->id,
                                 .time = pl_wall_time(commit->time, commit->offset),
                                 .author = history->author,
                                 .timestamp = commit->time};
    history->added.name[0] = history->removed.name[0] = history->changed.name[0] = '\0';
    PL_TRY(pl_as_damage(pl_edits_each(commit, note_edit, history)));
    PL_TRY(list_paths(history));
    if (history->added.name[0]) info->added_member = history->added.name;
    if (history->removed.name[0]) info->removed_member = history->removed.name;
    if (history->changed.name[0]) info->changed_member = history->changed.name;
    if (info->changed_member || info->added_member)
        info->role = info->changed_member ? history->changed.role : history->added.role;
    if (!history->author[0] || history->author_writer != commit->id.writer)
        PL_TRY(pl_author_name(history->author, history->snapshot, commit->id.writer));
    history->author_writer = commit->id.writer;
    history->parents.count = 0;
    PL_TRY(commit > one->commits
               ? PL_PUSH(&history->parents, commit[-1].id)
               : pl_commit_parents(&history->parents, &history->snapshot->view->tx, one->place));
    info->parents = history->parents.items;
    info->parent_count = history->parents.count;
    return PLEACH_OK;
}

pleach_status pleach_history_next(const pleach_commit_info **out, pleach_history *history)
{
    lane *latest = NULL;
    *out = NULL;
    if (!history) return PL_FAIL(PLEACH_EINVAL, "the history is NULL");
    PL_TRY(pl_refuse_if_inherited(history->snapshot->store));
    for (size_t i = 0; i < history->lanes.count; i++) {
        lane *one = &history->lanes.items[i];
        PL_TRY(load(one, &history->snapshot->view->tx));
        if (!latest || commit_of(one)->time >= commit_of(latest)->time) latest = one;
    }
    if (!latest) return PLEACH_OK;
    PL_TRY(describe(history, latest));
    if (--latest->place.sequence == latest->run.previous.sequence) unload(latest);
    if (latest->place.sequence < latest->lowest) {
        unload(latest);
        *latest = history->lanes.items[--history->lanes.count];
    }
    *out = &history->info;
    return PLEACH_OK;
}
