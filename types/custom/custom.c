/* User-defined types. A write replaces the revisions that it sees by one that records their merged
 * value. Merging commits only gathers revisions, and needs no code; a read merges them.
 *
 *   concurrent      outcome
 *   set, set        the type's merge, with the lowest common ancestor
 *   set, remove     the value that was set */
#include "types/custom/custom.h"

#include "engine/merge/member_rows.h"
#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/custom/handover.h"
#include "types/custom/prune.h"
#include "types/custom/recursive_merge.h"
#include "types/custom/resolve.h"
#include "types/custom/revision.h"
#include "types/object/builtin.h"
#include "types/object/iter.h"
#include "types/object/value.h"

#include <stdlib.h>

#define MEMO_BUDGET PL_TUNED((size_t)8 << 20, (size_t)1024)

typedef struct registry {
    pthread_mutex_t mutex;
    PL_ARRAY(pleach_custom_type) types;
    pl_memo memo; /* A recursive merge takes it away meanwhile, so that no lock is held in a user's
                     merge. */
} registry;

/* The row key is the type's name and a NUL. */
static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    pl_revision revision;
    *valid = row_key.size && !row_key.data[--row_key.size] && pl_name_check(row_key) == PLEACH_OK &&
             pl_revision_decode(&revision, value) && pl_value_is_valid(revision.value) &&
             (revision.parents.size ? pl_value_is_valid(revision.base) : !revision.base.size);
    return PLEACH_OK;
}

const pl_type pl_custom_type = {.check_row = check_row,
                                .keep = pl_handover_keep,
                                .prune = pl_revisions_prune,
                                .resolve = pl_revisions_resolve};

pleach_status pl_registry_new(void **out)
{
    registry *made = *out = calloc(1, sizeof *made);
    if (!made) return PL_NO_MEMORY();
    pthread_mutex_init(&made->mutex, NULL);
    return PLEACH_OK;
}

void pl_registry_free(void *context)
{
    registry *known = context;
    for (size_t i = 0; i < known->types.count; i++)
        free((void *)known->types.items[i].name);
    free(known->types.items);
    pl_draft_dispose(&known->memo.values);
    pthread_mutex_destroy(&known->mutex);
    free(known);
}

static pleach_status check_name(const char *name)
{
    if (name && pl_name_check(pl_bytes_of(name, strlen(name))) == PLEACH_OK) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL,
                   "a type's name takes 1 to %d bytes of UTF-8 without spaces, '@' or controls",
                   PLEACH_MAX_NAME_SIZE);
}

/* Without a merge, if it is not registered. */
static pleach_custom_type find_locked(const registry *known, const char *name)
{
    for (size_t i = 0; i < known->types.count; i++)
        if (strcmp(known->types.items[i].name, name) == 0) return known->types.items[i];
    return (pleach_custom_type){.name = name};
}

pleach_status pleach_custom_register(pleach *store, const pleach_custom_type *type)
{
    pleach_custom_type chosen = PLEACH_CUSTOM_TYPE_INIT;
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_options_read(&chosen, sizeof chosen, type));
    PL_TRY(check_name(chosen.name));
    if (!chosen.merge) return PL_FAIL(PLEACH_EINVAL, "the type '%s' has no merge", chosen.name);
    registry *known = pl_handle_types_context(store);
    char *name = strdup(chosen.name);
    if (!(chosen.name = name)) return PL_NO_MEMORY();
    pthread_mutex_lock(&known->mutex);
    pleach_status rc = find_locked(known, name).merge
                           ? PL_FAIL(PLEACH_EEXISTS, "the type '%s' is registered already", name)
                           : PL_PUSH(&known->types, chosen);
    pthread_mutex_unlock(&known->mutex);
    if (rc != PLEACH_OK) free(name);
    return rc;
}

static const char *name_in(pl_bytes object_key)
{
    pl_row_key key;
    (void)pl_row_key_split(&key, object_key);
    return (const char *)key.rest.data;
}

static pleach_custom_type type_in(const pleach *db, pl_bytes object_key)
{
    registry *known = pl_handle_types_context(db);
    pthread_mutex_lock(&known->mutex);
    pleach_custom_type type = find_locked(known, name_in(object_key));
    pthread_mutex_unlock(&known->mutex);
    return type;
}

static pl_memo swap_memo(registry *known, pl_memo given)
{
    pthread_mutex_lock(&known->mutex);
    pl_memo taken = known->memo;
    known->memo = given;
    pthread_mutex_unlock(&known->mutex);
    return taken;
}

typedef struct current {
    pl_buf object_key, heads, value; /* The last two are empty if there is no such object. */
} current;

static void dispose(current *now)
{
    pl_buf_dispose(&now->object_key);
    pl_buf_dispose(&now->heads);
    pl_buf_dispose(&now->value);
}

static pleach_status read_current(current *now, pleach *db)
{
    pl_bytes object_key = pl_buf_bytes(&now->object_key);
    PL_TRY(pl_cursor_seek(&db->cursor, object_key));
    while (pl_cursor_within(&db->cursor, object_key)) {
        pl_buf_put_sized(&now->heads, pl_bytes_after(pl_cursor_key(&db->cursor), object_key.size));
        PL_TRY(pl_cursor_next(&db->cursor));
    }
    PL_TRY(pl_buf_status(&now->heads));
    registry *known = pl_handle_types_context(db);
    pleach_custom_type type = type_in(db, object_key);
    pl_memo memo = swap_memo(known, (pl_memo){0});
    pleach_status rc = pl_recursive_merge(
        &now->value, &(pl_object_history){db->tree, db->merge_history, object_key},
        pl_buf_bytes(&now->heads), &type, &memo);
    if (rc == PLEACH_ENOMEM || pl_draft_footprint(&memo.values) > MEMO_BUDGET)
        pl_draft_dispose(&memo.values);
    memo = swap_memo(known, memo);
    pl_draft_dispose(&memo.values);
    return rc;
}

static pleach_status read_object(current *now, pl_object *object, const char *path,
                                 const char *type)
{
    char other[PLEACH_MAX_NAME_SIZE + 1] = "";
    pl_bytes prefix = pl_object_prefix(object);
    if (pl_cursor_within(object->cursor, prefix)) {
        pl_bytes rest = pl_bytes_after(pl_cursor_key(object->cursor), prefix.size);
        for (size_t i = 0; rest.data && i < rest.size && i < PLEACH_MAX_NAME_SIZE; i++)
            other[i] = (char)rest.data[i];
    }
    pl_buf_put_bytes(&now->object_key, prefix);
    pl_buf_put(&now->object_key, type, strlen(type) + 1);
    PL_TRY(pl_buf_status(&now->object_key));
    PL_TRY(read_current(now, object->db));
    if (now->heads.size || !other[0]) return PLEACH_OK;
    return PL_FAIL(PLEACH_ETYPE, "'%.200s' is a %s, not a %s", path, other, type);
}

pleach_status pleach_custom_get(pleach_value *out, pleach *db, const char *path, const char *type)
{
    pl_object object;
    current now = {0};
    *out = pleach_null();
    PL_TRY(check_name(type));
    PL_TRY(pl_object_read(&object, db, path, PLEACH_CUSTOM));
    pleach_status rc = read_object(&now, &object, path, type);
    if (rc == PLEACH_OK)
        rc = now.heads.size ? pl_value_decode_copy(out, NULL, pl_buf_bytes(&now.value))
                            : PL_FAIL(PLEACH_ENOTFOUND, "there is no %s at '%.200s'", type, path);
    dispose(&now);
    return pl_object_end(&object, rc);
}

/* Only a revision without parents can be a derived row: the others must sort after theirs, which
 * differ from copy to copy. It replaces the current ones if `replaces`. */
static pleach_status add_revision(pleach *txn, pl_bytes object_key, pl_revision revision,
                                  bool replaces)
{
    pl_label label = txn->txn.label;
    uint64_t number = label.number == PL_NUMBER_BY_ROW ? 0 : label.number;
    /* Copies of one change that come back together are still that. */
    if (revision.label.action)
        number =
            pl_number_derive(revision.label.action + revision.label.number, pl_bytes_of(NULL, 0));
    revision.label = revision.parents.size ? (pl_label){label.action, number, 0} : (pl_label){0};
    PL_TRY(pl_revision_encode(&txn->value, &revision));
    if (replaces) PL_TRY(pl_rows_remove(txn, object_key));
    if (label.action) txn->txn.label.time = revision.parents.size ? 0 : PL_DEFAULT_TIME;
    pleach_status rc = pl_row_create(txn, object_key, pl_buf_bytes(&txn->value));
    txn->txn.label = label;
    return rc;
}

/* A transaction with a key makes one change of an object, however often it sets it. */
static pleach_status skip_own_revision(pl_revision *next, pleach *txn, pl_bytes object_key)
{
    pl_revision own;
    pl_bytes row;
    PL_TRY(pl_cursor_seek(&txn->cursor, object_key));
    if (!pl_cursor_within(&txn->cursor, object_key)) return PLEACH_OK;
    PL_TRY(pl_cursor_value(&row, &txn->cursor));
    if (pl_revision_decode(&own, row) && (own.label.action == txn->txn.once.key ||
                                          pl_txn_has_derived(txn, pl_cursor_key(&txn->cursor)))) {
        next->parents = own.parents;
        next->base = own.base;
    }
    return PLEACH_OK;
}

static pleach_status write_revision(pleach *txn, const current *now, pl_bytes value)
{
    pl_revision revision = {pl_buf_bytes(&now->heads), pl_buf_bytes(&now->value), value, {0}};
    if (pl_txn_is_once(txn))
        PL_TRY(skip_own_revision(&revision, txn, pl_buf_bytes(&now->object_key)));
    return add_revision(txn, pl_buf_bytes(&now->object_key), revision, true);
}

pleach_status pl_custom_restore(pleach *txn, pl_bytes object_key, pl_bytes row_value, bool is_alone)
{
    pl_revision revision;
    if (!pl_revision_decode(&revision, row_value))
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a revision is malformed");
    if (is_alone && txn->txn.label.action) revision.parents.size = revision.base.size = 0;
    return add_revision(txn, object_key, revision, false);
}

pleach_status pleach_custom_set(pleach *db, const char *path, const char *type, pleach_value value)
{
    pl_object object;
    current now = {0};
    pl_buf encoded = {0};
    PL_TRY(check_name(type));
    PL_TRY(pl_value_check(&value));
    PL_TRY(pl_object_write(&object, db, path, PLEACH_CUSTOM));
    pleach_status rc = read_object(&now, &object, path, type);
    if (rc == PLEACH_OK) rc = pl_object_make_parents(&object);
    if (rc == PLEACH_OK) rc = pl_value_encode(&encoded, &value);
    if (rc == PLEACH_OK) rc = write_revision(object.db, &now, pl_buf_bytes(&encoded));
    pl_buf_dispose(&encoded);
    dispose(&now);
    return pl_object_end(&object, rc);
}

/* As in Git, undoing is a merge with the value after the change for the ancestor. */
static pleach_status revert(pleach *txn, current *now, pl_buf *merged, pl_bytes before,
                            pl_bytes after)
{
    pl_bytes object_key = pl_buf_bytes(&now->object_key);
    PL_TRY(read_current(now, txn));
    if (!now->heads.size) return PLEACH_OK;
    if (pl_bytes_equal(pl_buf_bytes(&now->value), after))
        return before.size ? write_revision(txn, now, before) : pl_rows_remove(txn, object_key);
    if (!before.size) return PLEACH_OK;
    pleach_custom_type type = type_in(txn, object_key);
    PL_TRY(pl_custom_merge(merged, &type, after, pl_buf_bytes(&now->value), before));
    return write_revision(txn, now, pl_buf_bytes(merged));
}

pleach_status pl_custom_revert(pleach *txn, pl_bytes object_key, pl_bytes before, pl_bytes after)
{
    current now = {0};
    pl_buf merged = {0};
    pleach_status rc = pl_buf_assign(&now.object_key, object_key);
    if (rc == PLEACH_OK) rc = revert(txn, &now, &merged, before, after);
    pl_buf_dispose(&merged);
    dispose(&now);
    return rc;
}

static pleach_status read_type_name(pleach_iter *iter, size_t *shared)
{
    pl_bytes object_key = pl_without_row_id(pl_cursor_key(&iter->cursor));
    if ((*shared = object_key.size) <= iter->prefix_size)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a revision has no type");
    PL_TRY(pl_buf_assign(&iter->key_room, pl_bytes_after(object_key, iter->prefix_size)));
    iter->key_room.data[iter->key_room.size - 1] = '\0';
    iter->item.key = pleach_string((const char *)iter->key_room.data);
    iter->item.type = PLEACH_CUSTOM;
    return PLEACH_OK;
}

pleach_status pleach_custom_types(pleach_iter **out, pleach *db, const char *path)
{
    static const pl_iter_class names = {.read_item = read_type_name};
    return pl_iter_open(out, db, path, PLEACH_CUSTOM, &names, NULL);
}
