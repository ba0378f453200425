/* Founding a new group with another's data. The state is kept as it is, so entries keep their times
 * and their authors. All of its history counts as collected, and all of its members as removed. */
#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/group/group.h"
#include "engine/merge/group_edits.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/prune.h"
#include "engine/store/store.h"
#include "engine/sync/pull.h"

#include <stdlib.h>

typedef struct refounding {
    pl_store *store;
    pl_target main;
    pl_state state;
    pl_chains chains;
    pl_members members;
    pl_buf key, value;
} refounding;

static pleach_status forget_history(refounding *r, pl_kv_txn *tx)
{
    static const pl_table tables[] = {PL_RUNS, PL_OTHER_RUNS};
    pl_target base = r->main;
    base.root = base.merge_history = (pl_id){{0}};
    PL_TRY(pl_chains_load(&r->chains, tx));
    for (size_t i = 0; i < r->chains.count; i++) {
        r->chains.items[i].cut = r->chains.items[i].tip;
        PL_TRY(pl_chain_save(tx, &r->chains.items[i]));
    }
    for (size_t i = 0; i < PL_COUNT(tables); i++)
        PL_TRY(pl_kv_clear(tx, tables[i]));
    PL_TRY(pl_target_save(tx, PL_REF(PL_BASE), &base));
    return pl_merge_history_prune_all(&r->state);
}

static pleach_status delete_group_rows(refounding *r)
{
    static const uint8_t engine_rows = PL_AFTER_ALL;
    pl_cursor *cursor = &r->state.cursor;
    PL_TRY(pl_cursor_seek(cursor, pl_bytes_of(&engine_rows, 1)));
    while (cursor->row) {
        if (!pl_is_group_row(pl_cursor_key(cursor))) {
            PL_TRY(pl_cursor_next(cursor));
            continue;
        }
        PL_TRY(pl_buf_assign(&r->key, pl_cursor_key(cursor)));
        PL_TRY(pl_draft_delete(&r->state.rows, pl_buf_bytes(&r->key)));
        PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(&r->key)));
    }
    return PLEACH_OK;
}

/* They stay known, as the authors of what they wrote. */
static pleach_status list_as_removed(refounding *r)
{
    for (uint32_t row = 0; row < 2 * r->members.count; row++) {
        pl_member member = r->members.items[row / 2];
        member.removed = row % 2;
        PL_TRY(pl_change_encode_unsigned(&r->key, &r->value, &member));
        pl_row_id_encode(&r->key, (pl_row_id){r->main.time, member.writer, member.dot.salt, row});
        PL_TRY(pl_buf_status(&r->key));
        PL_TRY(pl_draft_put(&r->state.rows, pl_buf_bytes(&r->key), pl_buf_bytes(&r->value)));
    }
    return PLEACH_OK;
}

static pleach_status leave(refounding *r, pl_kv_txn *tx)
{
    PL_TRY(pl_members_load(&r->members, &r->state.rows.tree));
    PL_TRY(forget_history(r, tx));
    PL_TRY(delete_group_rows(r));
    PL_TRY(list_as_removed(r));
    PL_TRY(pl_state_save(&r->main, &r->state));
    r->main.epoch++;
    PL_TRY(pl_target_save(tx, PL_REF(PL_MAIN_REF), &r->main));
    PL_TRY(pl_meta_delete_all(tx, PL_META_ACK, PL_NO_KEY));
    return pl_meta_delete(tx, PL_META_GROUP, PL_NO_KEY);
}

static pleach_status leave_group(pl_kv_txn *tx, void *store)
{
    refounding r = {.store = store};
    pleach_status rc = pl_target_load_whole(&r.main, tx, PL_REF(PL_MAIN_REF));
    pl_state_init(&r.state, pl_store_types(store), tx, &r.main);
    if (rc == PLEACH_OK) rc = leave(&r, tx);
    pl_state_dispose(&r.state);
    pl_target_dispose(&r.main);
    free(r.chains.items);
    free(r.members.items);
    pl_buf_dispose(&r.key);
    pl_buf_dispose(&r.value);
    return rc;
}

/* Each step is one write, and a second call takes up after the last that was done. */
pleach_status pleach_found_from(pleach *store, pleach *source, const pleach_sync_options *options)
{
    bool has_joined, has_group;
    pl_hash group;
    pleach *snapshot;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_require_main(source));
    PL_TRY(pleach_has_joined(&has_joined, store));
    if (has_joined)
        return PL_FAIL(PLEACH_EEXISTS, "there is a store at %s already",
                       pl_store_files(store->store)->path);
    PL_TRY(pleach_has_joined(&has_joined, source));
    if (!has_joined) return PL_FAIL(PLEACH_EINVAL, "the source has not finished joining its group");

    PL_TRY(pl_store_group(&group, &has_group, store->store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    bool has_left = !has_group && snapshot->view->target.commits;
    pl_handle_release(snapshot);
    if (!has_left) {
        PL_TRY(pl_pull_into_group(store, source, options));
        PL_TRY(pl_store_write(store->store, leave_group, store->store, NULL));
    }
    return pl_store_found_group(store->store);
}
