/* The add-wins set: a row for each add of an element that no add or remove has seen.
 *
 *   concurrent, on one element   outcome
 *   add, add                     present, until a remove has seen both
 *   add, remove                  present
 *   remove, remove               absent */
#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/element.h"
#include "types/object/iter.h"
#include "types/object/value.h"

/* The element of a row, encoded as a value. */
static pleach_status element_of(pl_bytes *out, pl_buf *room, pl_reader *key, pl_bytes value)
{
    bool is_cut;
    pl_element_decode(room, &is_cut, key);
    *out = is_cut ? value : pl_buf_bytes(room);
    return pl_buf_status(room);
}

/* Encoding the element again must give the same row, or one element could be in a set twice. */
static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    pl_buf room = {0}, again = {0};
    pl_reader key = pl_reader_of(row_key);
    pl_bytes encoded;
    pleach_value element;
    bool is_cut = false;
    pleach_status rc = element_of(&encoded, &room, &key, value);
    *valid = rc == PLEACH_OK && pl_value_is_valid(encoded) &&
             pl_value_decode(&element, encoded) == PLEACH_OK;
    if (*valid) {
        pl_element_encode(&again, &is_cut, &element);
        rc = pl_buf_status(&again);
        *valid = pl_bytes_equal(pl_buf_bytes(&again), row_key) && (is_cut || !value.size);
    }
    pl_buf_dispose(&room);
    pl_buf_dispose(&again);
    return rc;
}

const pl_type pl_set_type = {.check_row = check_row};

/* Leaves the cursor at the element's first row, if it has one. */
static pleach_status find_element(bool *found, bool *is_cut, pl_object *set,
                                  const pleach_value *element)
{
    *found = false;
    pl_element_encode(set->key, is_cut, element);
    PL_TRY(pl_buf_status(set->key));
    PL_TRY(pl_cursor_seek(set->cursor, pl_buf_bytes(set->key)));
    *found = pl_cursor_within(set->cursor, pl_buf_bytes(set->key));
    return PLEACH_OK;
}

static pleach_status change(pl_object *set, const pleach_value *element, bool add)
{
    bool found, is_cut;
    PL_TRY(find_element(&found, &is_cut, set, element));
    if (found || add) PL_TRY(add ? pl_object_make(set) : pl_object_keep(set, pl_object_make));
    if (found) PL_TRY(pl_rows_remove(set->db, pl_buf_bytes(set->key)));
    if (!add) return PLEACH_OK;
    return is_cut ? pl_object_add_value(set, element)
                  : pl_row_create(set->db, pl_buf_bytes(set->key), pl_bytes_of(NULL, 0));
}

static pleach_status write_set(pleach *db, const char *path, const pleach_value *element, bool add)
{
    pl_object set;
    PL_TRY(pl_value_check(element));
    PL_TRY(pl_object_write(&set, db, path, PLEACH_SET));
    return pl_object_end(&set, change(&set, element, add));
}

pleach_status pleach_set_add(pleach *db, const char *path, pleach_value element)
{
    return write_set(db, path, &element, true);
}

pleach_status pleach_set_remove(pleach *db, const char *path, pleach_value element)
{
    return write_set(db, path, &element, false);
}

pleach_status pleach_set_contains(bool *out, pleach *db, const char *path, pleach_value element)
{
    pl_object set;
    bool is_cut;
    *out = false;
    PL_TRY(pl_value_check(&element));
    PL_TRY(pl_object_read(&set, db, path, PLEACH_SET));
    return pl_object_end(&set, find_element(out, &is_cut, &set, &element));
}

static pleach_status put_element_bound(pl_buf *out, const pleach_value *element)
{
    bool is_cut;
    pl_element_encode(out, &is_cut, element);
    return PLEACH_OK;
}

static pleach_status read_element(pleach_iter *iter, size_t *shared)
{
    pl_bytes row = pl_cursor_key(&iter->cursor), value, encoded;
    pl_reader key = pl_reader_of(pl_bytes_after(row, iter->prefix_size));
    PL_TRY(pl_cursor_value(&value, &iter->cursor));
    PL_TRY(element_of(&encoded, &iter->scratch, &key, value));
    *shared = row.size - key.rest.size;
    PL_TRY(pl_value_decode_copy(&iter->item.value, &iter->value_room, encoded));
    iter->item.key = iter->item.value;
    return PLEACH_OK;
}

pleach_status pleach_set_range(pleach_iter **out, pleach *db, const char *path,
                               const pleach_range *range)
{
    static const pl_iter_class elements = {.put_bound = put_element_bound,
                                           .read_item = read_element};
    return pl_iter_open(out, db, path, PLEACH_SET, &elements, range);
}
