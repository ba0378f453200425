#include "engine/merge/prune.h"

#include "engine/dag/chain.h"
#include "engine/merge/old_values.h"
#include "engine/merge/prerequisites.h"

#include <stdlib.h>

static bool is_collected(void *context, uint64_t writer, uint64_t time)
{
    const pl_chains *chains = context;
    const pl_chain *chain;
    for (uint32_t fork = 0; (chain = pl_chains_find(chains, (pl_place){writer, fork, 0})); fork++)
        if (time > chain->cut.time && chain->cut.id.sequence < chain->tip.id.sequence) return false;
    return true;
}

/* With no chains, every commit passes for collected. */
static pleach_status prune_objects(pl_state *state, const pl_tree *objects, pl_chains *chains,
                                   bool may_wait)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, objects);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(NULL, 0));
    while (rc == PLEACH_OK && cursor.row) {
        pl_pruning pruning = {
            &state->rows.tree, &state->merge_history, pl_cursor_key(&cursor), is_collected, chains,
            may_wait};
        rc = pl_type_of_row(state->types, pruning.object_key)->prune(&pruning);
        if (rc == PLEACH_OK) rc = pl_old_values_prune(&state->merge_history, pruning.object_key);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_merge_history_prune(pl_state *state, const pl_tree *objects, bool may_wait)
{
    pl_chains chains = {0};
    pleach_status rc = pl_chains_load(&chains, state->merge_history.tree.tx);
    if (rc == PLEACH_OK) rc = prune_objects(state, objects, &chains, may_wait);
    free(chains.items);
    return rc == PLEACH_OK ? pl_prerequisites_prune(&state->merge_history) : rc;
}

static pleach_status list_objects(pl_draft *objects, pl_cursor *merge_history,
                                  const pl_types *types)
{
    pl_row_key parts;
    PL_TRY(pl_cursor_seek(merge_history, pl_bytes_of(NULL, 0)));
    while (merge_history->row && pl_row_key_split(&parts, pl_cursor_key(merge_history))) {
        pl_bytes key = pl_cursor_key(merge_history);
        const pl_type *type = pl_type_of_row(types, key);
        if (type && type->prune)
            PL_TRY(pl_draft_put(objects,
                                type->operations ? pl_bytes_of(key.data, key.size - parts.rest.size)
                                                 : pl_without_row_id(key),
                                pl_bytes_of(NULL, 0)));
        PL_TRY(pl_cursor_next(merge_history));
    }
    return PLEACH_OK;
}

pleach_status pl_merge_history_prune_all(pl_state *state)
{
    pl_draft objects = {0};
    pl_cursor merge_history;
    pl_cursor_init(&merge_history, &state->merge_history.tree);
    pleach_status rc = list_objects(&objects, &merge_history, state->types);
    pl_cursor_dispose(&merge_history);
    if (rc == PLEACH_OK) rc = pl_merge_history_prune(state, &objects.tree, false);
    pl_draft_dispose(&objects);
    return rc == PLEACH_OK ? pl_old_values_prune(&state->merge_history, pl_bytes_of(NULL, 0)) : rc;
}

pleach_status pl_merge_history_prune_to_state(pl_state *state)
{
    pl_draft objects = {0};
    pl_cursor merge_history;
    PL_TRY(pl_draft_delete_prefix(&state->merge_history, pl_old_values_prefix()));
    pl_cursor_init(&merge_history, &state->merge_history.tree);
    pleach_status rc = list_objects(&objects, &merge_history, state->types);
    pl_cursor_dispose(&merge_history);
    if (rc == PLEACH_OK) rc = prune_objects(state, &objects.tree, &(pl_chains){0}, false);
    pl_draft_dispose(&objects);
    return rc;
}
