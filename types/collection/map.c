/* Maps. An object lives at its path, so a map's children merge by their own rules, and the map has
 * only presence rows of its own.
 *
 *   concurrent            outcome
 *   create, create        one object, with the work of both
 *   create, create as     both objects, both listed
 *     another type
 *   remove, write below   what the removal saw is gone; the write survives, with the maps above it
 *   remove, remove        gone */
#include "types/collection/map.h"

#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/iter.h"

const pl_type pl_map_type = {.nests = true};

static pleach_status types_at(uint64_t *out, pleach *db, const char *path)
{
    pl_object object;
    pl_probe found;
    *out = 0;
    PL_TRY(pl_object_read(&object, db, path, PLEACH_NONE));
    pl_buf_truncate(object.key, object.path_size);
    pleach_status rc = pl_probe_path(&found, object.cursor, object.key);
    if (rc == PLEACH_OK) *out = found.types;
    return pl_object_end(&object, rc);
}

pleach_status pleach_type_of(pleach_type *out, pleach *db, const char *path)
{
    uint64_t types;
    pleach_status rc = types_at(&types, db, path);
    *out = pl_lowest_type(types);
    return rc;
}

static pleach_status check_type(pleach_type type)
{
    return pleach_type_name(type) && type != PLEACH_UNKNOWN
               ? PLEACH_OK
               : PL_FAIL(PLEACH_EINVAL, "the type is unknown");
}

pleach_status pleach_exists(bool *out, pleach *db, const char *path, pleach_type type)
{
    uint64_t types;
    *out = false;
    PL_TRY(check_type(type));
    PL_TRY(types_at(&types, db, path));
    *out = pl_has_type(types, type);
    return PLEACH_OK;
}

pleach_status pleach_create(pleach *db, const char *path, pleach_type type)
{
    pl_object object;
    PL_TRY(check_type(type));
    if (type == PLEACH_REGISTER || type == PLEACH_CUSTOM)
        return PL_FAIL(PLEACH_EINVAL, "a %s object cannot be empty: set it to make it",
                       pleach_type_name(type));
    PL_TRY(pl_object_write(&object, db, path, type));
    return pl_object_end(&object, pl_object_make(&object));
}

static pleach_status unlink_from_parent(pleach *txn, pl_bytes path)
{
    const pl_types *types = pl_handle_types(txn);
    for (size_t i = 0; i < types->count; i++)
        if (types->by_number[i] && types->by_number[i]->unlink_child)
            PL_TRY(types->by_number[i]->unlink_child(txn, path));
    return PLEACH_OK;
}

static pleach_status remove_under(pl_object *object)
{
    pl_cursor *cursor = object->cursor;
    pl_bytes path = pl_bytes_of(object->key->data, object->path_size);
    PL_TRY(pl_cursor_seek(cursor, path));
    if (!pl_cursor_within(cursor, path)) return PLEACH_OK;
    /* The maps above stay, also if this was all that they held. */
    PL_TRY(pl_object_keep(object, pl_object_make_parents));
    pl_buf_truncate(&object->db->known_map, 0);
    PL_TRY(unlink_from_parent(object->db, path));
    if (path.size) return pl_rows_remove(object->db, path);

    PL_TRY(pl_cursor_seek(cursor, path));
    while (cursor->row && cursor->row->key[0] != PL_AFTER_ALL)
        PL_TRY(pl_rows_remove(object->db, pl_bytes_of(&(uint8_t){cursor->row->key[0]}, 1)));
    return PLEACH_OK;
}

pleach_status pleach_remove(pleach *db, const char *path)
{
    pl_object object;
    PL_TRY(pl_object_write(&object, db, path, PLEACH_NONE));
    return pl_object_end(&object, remove_under(&object));
}

static pleach_status put_key_bound(pl_buf *out, const pleach_value *key)
{
    if (key->kind != PLEACH_STRING)
        return PL_FAIL(PLEACH_EINVAL, "a range of a map is bounded by strings");
    pl_key_encode(out, pl_bytes_of(key->data, key->size));
    return PLEACH_OK;
}

pleach_status pl_read_child(pleach_iter *iter, size_t *shared)
{
    pl_bytes row = pl_cursor_key(&iter->cursor);
    pl_bytes key = pl_path_first(pl_bytes_after(row, iter->prefix_size));
    pl_bytes path = pl_bytes_of(row.data, *shared = iter->prefix_size + key.size);
    pl_probe found = {.types = iter->types_left};
    if (!key.size) return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a row has no path");
    if (!iter->repeat || !pl_bytes_equal(path, pl_buf_bytes(&iter->scratch))) {
        PL_TRY(pl_buf_assign(&iter->scratch, path));
        PL_TRY(pl_probe_path(&found, &iter->db->cursor, &iter->scratch));
    }
    pl_buf_truncate(&iter->key_room, 0);
    pl_key_decode(&iter->key_room, key);
    pl_buf_put_byte(&iter->key_room, '\0');
    PL_TRY(pl_buf_status(&iter->key_room));
    PL_TRY(pl_path_decode(&iter->value_room, path));
    iter->item.key = pleach_string_n((char *)iter->key_room.data, key.size - 1);
    iter->item.path = (char *)iter->value_room.data;
    iter->item.type = pl_lowest_type(found.types);
    iter->types_left = found.types & (found.types - 1);
    iter->repeat = iter->types_left != 0;
    return PLEACH_OK;
}

pleach_status pleach_map_range(pleach_iter **out, pleach *db, const char *path,
                               const pleach_range *range)
{
    static const pl_iter_class children = {
        .over_children = true, .put_bound = put_key_bound, .read_item = pl_read_child};
    return pl_iter_open(out, db, path, PLEACH_MAP, &children, range);
}
