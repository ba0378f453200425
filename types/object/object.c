#include "types/object/object.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/object/timed_value.h"
#include "types/object/value.h"

pleach_type pl_lowest_type(uint64_t types)
{
    return types ? (pleach_type)__builtin_ctzll(types) : PLEACH_NONE;
}

static pleach_status seek_past(pl_cursor *cursor, pl_buf *path, uint8_t type_byte)
{
    const uint8_t rest[] = {PL_ROWS, type_byte};
    size_t size = path->size;
    pl_buf_put(path, rest, sizeof rest);
    pleach_status rc = pl_buf_status(path);
    if (rc == PLEACH_OK) rc = pl_cursor_shift(cursor, pl_buf_bytes(path));
    pl_buf_truncate(path, size);
    return rc;
}

/* Looks no further once it has found `enough`, and leaves the cursor at its first row. */
static pleach_status probe(pl_probe *out, pl_cursor *cursor, pl_buf *path, pleach_type enough)
{
    *out = (pl_probe){0};
    if (!path->size) out->types = out->presences = 1U << PLEACH_MAP;
    PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(path)));
    while (path->size && pl_cursor_within(cursor, pl_buf_bytes(path))) {
        pl_bytes rest = pl_bytes_after(pl_cursor_key(cursor), path->size);
        if (rest.size < 2 || rest.data[0] != PL_ROWS) {
            if (!pl_has_type(out->types, PLEACH_LIST)) out->types |= 1U << PLEACH_MAP;
            break;
        }
        unsigned type = rest.data[1] >> 1;
        if (!type || type > PL_LAST_TYPE)
            return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a row has an unknown type");
        uint64_t bit = (uint64_t)1 << (pleach_type_name((pleach_type)type) ? type : PLEACH_UNKNOWN);
        out->types |= bit;
        if (rest.data[1] == pl_type_byte(type, false)) out->presences |= bit;
        if (type == enough) break;
        PL_TRY(seek_past(cursor, path, pl_type_byte(type + 1, false)));
    }
    return PLEACH_OK;
}

pleach_status pl_probe_path(pl_probe *out, pl_cursor *cursor, pl_buf *path)
{
    return probe(out, cursor, path, PLEACH_NONE);
}

static pleach_status wrong_type(pl_bytes path, pl_probe found, pleach_type wanted)
{
    pl_buf text = {0};
    pleach_status rc = pl_path_decode(&text, path);
    if (rc == PLEACH_OK)
        rc = PL_FAIL(PLEACH_ETYPE, "'%.200s' is %s %s, not a %s",
                     path.size ? (char *)text.data : "/",
                     pl_lowest_type(found.types) == PLEACH_UNKNOWN ? "of a type that is" : "a",
                     pleach_type_name(pl_lowest_type(found.types)), pleach_type_name(wanted));
    pl_buf_dispose(&text);
    return rc;
}

static pleach_status find(pl_object *object, const char *path)
{
    const uint8_t rest[] = {PL_ROWS, pl_type_byte(object->type, true)};
    pl_probe found = {0};
    object->cursor = &object->db->cursor;
    object->key = &object->db->key;
    PL_TRY(pl_path_encode(object->key, path));
    object->path_size = object->key->size;
    if (object->type) PL_TRY(probe(&found, object->cursor, object->key, object->type));
    if (found.types && !pl_has_type(found.types, object->type))
        return wrong_type(pl_buf_bytes(object->key), found, object->type);
    object->exists = found.types != 0;
    object->has_presence = pl_has_type(found.presences, object->type);
    pl_buf_put(object->key, rest, sizeof rest);
    PL_TRY(pl_buf_status(object->key));
    return object->has_presence ? pl_cursor_shift(object->cursor, pl_object_prefix(object))
                                : PLEACH_OK;
}

pleach_status pl_object_read(pl_object *object, pleach *db, const char *path, pleach_type type)
{
    *object = (pl_object){.type = type};
    PL_TRY(pl_read_begin(&object->db, db));
    pleach_status rc = find(object, path);
    return rc == PLEACH_OK ? rc : pl_object_end(object, rc);
}

pleach_status pl_object_write(pl_object *object, pleach *db, const char *path, pleach_type type)
{
    *object = (pl_object){.type = type};
    PL_TRY(pl_write_begin(&object->write, db));
    object->db = object->write.txn;
    pleach_status rc = find(object, path);
    return rc == PLEACH_OK ? rc : pl_object_end(object, rc);
}

pleach_status pl_object_end(pl_object *object, pleach_status status)
{
    if (object->write.txn) return pl_write_end(&object->write, status);
    pl_handle_release(object->db);
    return status;
}

static pleach_status add_presence(pleach *txn, pl_buf *path, pleach_type type)
{
    const uint8_t rest[] = {PL_ROWS, pl_type_byte(type, false)};
    pl_buf_put(path, rest, sizeof rest);
    PL_TRY(pl_buf_status(path));
    return pl_row_create(txn, pl_buf_bytes(path), pl_bytes_of(NULL, 0));
}

/* Gives an object a presence row that no concurrent removal has seen. A write inside an element
 * does so for its list, since children alone would be taken for a map. A transaction with a key
 * always does, so that it adds the same rows whatever was there. */
static pleach_status renew(pleach *txn, pl_bytes path, pleach_type type)
{
    const uint8_t rest[] = {PL_ROWS, pl_type_byte(type, false)};
    pl_buf *key = &txn->value;
    PL_TRY(pl_buf_assign(key, path));
    pl_buf_put(key, rest, sizeof rest);
    PL_TRY(pl_buf_status(key));
    PL_TRY(pl_cursor_seek(&txn->cursor, pl_buf_bytes(key)));
    while (pl_cursor_within(&txn->cursor, pl_buf_bytes(key))) {
        pl_row_id row_id;
        PL_TRY(pl_row_id_decode(&row_id, pl_row_id_of(pl_cursor_key(&txn->cursor))));
        if (pl_txn_has_derived(txn, pl_cursor_key(&txn->cursor))) return PLEACH_OK;
        if (row_id.time == txn->txn.commit.time && !pl_txn_is_once(txn)) return PLEACH_OK;
        PL_TRY(pl_row_remove(txn));
    }
    return pl_row_create(txn, pl_buf_bytes(key), pl_bytes_of(NULL, 0));
}

/* Elements are made by inserting them. */
static pleach_status require_element(pleach *txn, pl_bytes element)
{
    PL_TRY(pl_cursor_seek(&txn->cursor, element));
    if (pl_cursor_within(&txn->cursor, element)) return PLEACH_OK;
    PL_TRY(pl_path_decode(&txn->value, element));
    return PL_FAIL(PLEACH_ENOTFOUND, "'%.200s' is not an element of its list",
                   (char *)txn->value.data);
}

/* Goes through the maps and lists above `path` that the transaction has not made sure of yet. */
static pleach_status visit_parents(bool *all_maps, pleach *txn, pl_bytes path, bool make)
{
    pl_bytes parent = pl_path_parent(path);
    size_t end = pl_bytes_shared(parent, pl_buf_bytes(&txn->known_map));
    while (end < parent.size) {
        pl_probe found;
        end += pl_path_first(pl_bytes_after(path, end)).size;
        PL_TRY(pl_buf_assign(&txn->value, pl_bytes_of(path.data, end)));
        PL_TRY(probe(&found, &txn->cursor, &txn->value, PLEACH_MAP));
        if (!found.types || pl_has_type(found.types, PLEACH_MAP)) {
            if (make && pl_txn_is_once(txn))
                PL_TRY(renew(txn, pl_bytes_of(path.data, end), PLEACH_MAP));
            else if (make && !pl_has_type(found.presences, PLEACH_MAP))
                PL_TRY(add_presence(txn, &txn->value, PLEACH_MAP));
        } else if (pl_has_type(found.types, PLEACH_LIST)) {
            *all_maps = false;
            PL_TRY(require_element(
                txn, pl_bytes_of(path.data, end + pl_path_first(pl_bytes_after(path, end)).size)));
            if (make) PL_TRY(renew(txn, pl_bytes_of(path.data, end), PLEACH_LIST));
        } else {
            return wrong_type(pl_bytes_of(path.data, end), found, PLEACH_MAP);
        }
    }
    return PLEACH_OK;
}

pleach_status pl_object_make_parents(pl_object *object)
{
    pl_bytes path = pl_bytes_of(object->key->data, object->path_size),
             parent = pl_path_parent(path);
    bool all_maps = true;
    if (pl_bytes_start_with(pl_buf_bytes(&object->db->known_map), parent)) return PLEACH_OK;
    /* Look at all of them before changing any, so that a wrong type leaves the transaction usable.
     */
    PL_TRY(visit_parents(&all_maps, object->db, path, false));
    PL_TRY(visit_parents(&all_maps, object->db, path, true));
    return all_maps ? pl_buf_assign(&object->db->known_map, parent) : PLEACH_OK;
}

pleach_status pl_object_make(pl_object *object)
{
    pl_buf *path = &object->db->value;
    PL_TRY(pl_object_make_parents(object));
    if (pl_txn_is_once(object->db) && object->path_size)
        return renew(object->db, pl_bytes_of(object->key->data, object->path_size), object->type);
    if (object->has_presence) return PLEACH_OK;
    PL_TRY(pl_buf_assign(path, pl_bytes_of(object->key->data, object->path_size)));
    return add_presence(object->db, path, object->type);
}

pleach_status pl_object_keep(pl_object *object, pleach_status (*make)(pl_object *object))
{
    pleach *txn = object->db;
    pl_label label = txn->txn.label;
    txn->txn.label = (pl_label){0};
    pleach_status rc = make(object);
    txn->txn.label = label;
    if (label.action) pl_buf_truncate(&txn->known_map, 0);
    return rc;
}

pleach_status pl_object_add_value(pl_object *object, const pleach_value *value)
{
    PL_TRY(pl_value_encode(&object->db->value, value));
    return pl_row_create(object->db, pl_buf_bytes(object->key), pl_buf_bytes(&object->db->value));
}

pleach_status pl_object_add_timed_value(pl_object *object, const pleach_value *value)
{
    PL_TRY(pl_value_encode(&object->db->value, value));
    return pl_timed_row_create(object->db, pl_buf_bytes(object->key),
                               pl_buf_bytes(&object->db->value));
}

pleach_status pl_object_seek_last(pl_object *object)
{
    uint8_t *type_byte = &object->key->data[object->path_size + 1];
    ++*type_byte;
    pleach_status rc = pl_cursor_shift_before(object->cursor, pl_object_prefix(object));
    --*type_byte;
    return rc;
}

pleach_status pl_object_copy_value(pleach_value *out, pl_object *object)
{
    pl_bytes encoded;
    PL_TRY(pl_cursor_value(&encoded, object->cursor));
    return pl_value_decode_copy(out, NULL, pl_timed_value_split(NULL, encoded));
}
