#include "engine/merge/prerequisites.h"

#include "engine/dag/walk.h"

#include <stdlib.h>

/* A row without a value. */
typedef struct prerequisite {
    uint8_t prefix_bytes[2], object_hash[8];
    uint8_t writer[8], sequence[8], salt[4];
} prerequisite;

#define PREFIX_SIZE offsetof(prerequisite, object_hash)
#define OBJECT_PREFIX_SIZE offsetof(prerequisite, writer)

static prerequisite key_for(pl_bytes object_key)
{
    prerequisite key = {.prefix_bytes = {PL_AFTER_ALL, 'd'}};
    pl_store_be(key.object_hash, object_key.size ? pl_key_hash(object_key) : 0,
                sizeof key.object_hash);
    return key;
}

pleach_status pl_prerequisite_add(pl_draft *merge_history, pl_bytes object_key,
                                  const pl_commit *commit)
{
    prerequisite key = key_for(object_key);
    pl_store_be(key.writer, commit->id.writer, sizeof key.writer);
    pl_store_be(key.sequence, commit->id.sequence, sizeof key.sequence);
    pl_store_be(key.salt, commit->salt, sizeof key.salt);
    return pl_draft_put(merge_history, pl_bytes_of(&key, sizeof key), pl_bytes_of(NULL, 0));
}

static pleach_status read_place(pl_place *out, const pl_cursor *cursor)
{
    pl_reader key = pl_reader_of(pl_cursor_key(cursor));
    (void)pl_read_bytes(&key, OBJECT_PREFIX_SIZE);
    uint64_t writer = pl_read_be(&key, sizeof writer);
    pl_dot dot = {.sequence = pl_read_be(&key, sizeof dot.sequence)};
    dot.salt = (uint32_t)pl_read_be(&key, sizeof dot.salt);
    if (pl_reader_finished(&key)) return pl_dot_place(out, cursor->tree->tx, writer, dot);
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a prerequisite is malformed");
}

static pleach_status prune(pl_draft *merge_history, pl_cursor *cursor, pl_version *collected)
{
    prerequisite any = key_for(pl_bytes_of(NULL, 0)), key;
    PL_TRY(pl_stored_version(collected, merge_history->tree.tx, PL_COLLECTED));
    PL_TRY(pl_cursor_seek(cursor, pl_bytes_of(&any, PREFIX_SIZE)));
    while (pl_cursor_within(cursor, pl_bytes_of(&any, PREFIX_SIZE))) {
        pl_place place;
        PL_TRY(read_place(&place, cursor));
        if (!pl_version_has(collected, place)) {
            PL_TRY(pl_cursor_next(cursor));
            continue;
        }
        pl_reader stored = pl_reader_of(pl_cursor_key(cursor));
        pl_read_into(&stored, &key, sizeof key);
        PL_TRY(pl_draft_delete(merge_history, pl_bytes_of(&key, sizeof key)));
        PL_TRY(pl_cursor_seek(cursor, pl_bytes_of(&key, sizeof key)));
    }
    return PLEACH_OK;
}

pleach_status pl_prerequisites_prune(pl_draft *merge_history)
{
    pl_cursor cursor;
    pl_version collected = {0};
    pl_cursor_init(&cursor, &merge_history->tree);
    pleach_status rc = prune(merge_history, &cursor, &collected);
    pl_cursor_dispose(&cursor);
    pl_version_dispose(&collected);
    return rc;
}

static pleach_status add_listed(pl_version *out, const pl_tree *merge_history, pl_bytes object_key)
{
    prerequisite key = key_for(object_key);
    pl_bytes prefix = pl_bytes_of(&key, OBJECT_PREFIX_SIZE);
    pl_cursor cursor;
    pl_cursor_init(&cursor, merge_history);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix)) {
        pl_place place;
        if ((rc = read_place(&place, &cursor)) == PLEACH_OK) rc = pl_version_raise(out, place);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_prerequisites_met(bool *out, const pl_tree *merge_history, pl_bytes object_key,
                                   const pl_version *version)
{
    pl_version needed = {0};
    pleach_status rc = add_listed(&needed, merge_history, pl_bytes_of(NULL, 0));
    if (rc == PLEACH_OK) rc = add_listed(&needed, merge_history, object_key);
    *out = pl_version_contains(version, &needed);
    pl_version_dispose(&needed);
    return rc;
}

/* The proof walks all retained history, so it is remembered for the rest of the opening. */
static bool is_proven(pl_merge_cache *cache, const pl_target *base, pl_stamp stamp)
{
    if (cache->base_commits != base->commits) cache->descendants.count = 0;
    cache->base_commits = base->commits;
    for (size_t i = 0; i < cache->descendants.count; i++)
        if (pl_same_opening(cache->descendants.items[i], stamp) &&
            cache->descendants.items[i].time <= stamp.time)
            return true;
    return false;
}

/* An old version's merge history lacks nothing beyond that version, whatever has been collected
 * since. */
static pleach_status require_start(const pl_state *state, const pl_version *seen)
{
    bool has_start = state->start != NULL;
    for (size_t i = 0; has_start && i < state->start->count; i++) {
        pl_place head;
        PL_TRY(pl_dag_place(&head, state->merge_history.tree.tx, &state->start->items[i]));
        has_start = pl_version_has(seen, head);
    }
    return has_start ? PLEACH_OK : pl_history_is_gone();
}

static pleach_status prove(pl_state *state, const pl_pending_edit *pending, pl_place place,
                           pl_target *base, pl_version *seen)
{
    const pl_tree *merge_history = &state->merge_history.tree;
    pl_merge_cache *cache = state->cache;
    pl_version *needed = &base->version;
    PL_TRY(pl_target_load(base, merge_history->tx, PL_REF(PL_BASE)));
    bool proven = is_proven(cache, base, pending->stamp);
    if (proven) needed->count = 0;
    if (!proven) PL_TRY(add_listed(needed, merge_history, pl_bytes_of(NULL, 0)));
    PL_TRY(add_listed(needed, merge_history, pending->object_key));
    if (!needed->count) return PLEACH_OK;
    PL_TRY(pl_version_close_at(seen, merge_history->tx, place, 0));
    if (!pl_version_contains(seen, needed)) return require_start(state, seen);
    return proven ? PLEACH_OK : PL_PUSH(&cache->descendants, pending->stamp);
}

pleach_status pl_prerequisites_require(pl_state *state, const pl_pending_edit *pending,
                                       pl_place place)
{
    pl_target base = {0};
    pl_version seen = {0};
    pleach_status rc = state->sees_all ? PLEACH_OK : prove(state, pending, place, &base, &seen);
    pl_target_dispose(&base);
    pl_version_dispose(&seen);
    return rc;
}
