/* Lists: a sequence of ids, each the key of a child.
 *
 *   concurrent, on one element   outcome
 *   move, move                   one copy, where the later move put it
 *   move, edit inside            the edit follows the element
 *   move, delete                 deleted
 *   delete, edit inside          deleted; what the delete did not see stays as a stray
 * Insertions merge as in text. */
#include "types/sequence/list.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/collection/map.h"
#include "types/object/builtin.h"
#include "types/object/iter.h"
#include "types/object/timed_value.h"
#include "types/object/value.h"
#include "types/sequence/text.h"

#include <inttypes.h>
#include <stdlib.h>

#define ID_BYTES 15

static uint64_t length_of(const pl_rope *rope)
{
    return rope->length.in[PL_CODE_POINTS] / PL_LIST_ID_WIDTH;
}

/* From the row id of the element's first row. Ids sort by time, so new elements' rows lie
 * together. */
static void make_id(uint8_t out[PL_LIST_ID_WIDTH], pl_row_id row_id)
{
    static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz~";
    uint8_t bytes[ID_BYTES];
    pl_store_be(bytes, row_id.time, PL_TIME_SIZE);
    pl_store_be(bytes + PL_TIME_SIZE, row_id.salt ^ (uint32_t)row_id.writer, 4);
    pl_store_be(bytes + PL_TIME_SIZE + 4, row_id.index, 4);
    for (size_t i = 0; i < PL_LIST_ID_WIDTH; i++)
        out[i] = (uint8_t)digits[pl_load_be(bytes + i / 4 * 3, 3) >> (18 - i % 4 * 6) & 63];
}

/* With a key, ids come from all that the transaction has added before them, the values included, so
 * that every run gives the same. */
static pl_row_id next_id(const pleach *txn)
{
    const pl_once *once = &txn->txn.once;
    if (!once->key) return txn->txn.delta.next_row_id;
    return (pl_row_id){once->digest >> 8, 0, (uint32_t)once->digest, (uint32_t)once->rows};
}

static pleach_status element_path(pl_buf *out, pl_bytes list, const uint8_t *id)
{
    pl_buf_truncate(out, 0);
    pl_buf_put_bytes(out, list);
    pl_key_encode(out, pl_bytes_of(id, PL_LIST_ID_WIDTH));
    return pl_buf_status(out);
}

/* One change of a list. */
typedef struct edit {
    pl_text list;
    pl_buf ids, key;
} edit;

static pl_bytes path_of(const pl_text *list)
{
    return pl_bytes_of(list->object.key->data, list->object.path_size);
}

static pleach_status finish(edit *e, pleach_status rc)
{
    pl_buf_dispose(&e->ids);
    pl_buf_dispose(&e->key);
    return pl_object_end(&e->list.object, rc);
}

static pleach_status check_range(const pl_rope *rope, uint64_t at, uint64_t count)
{
    uint64_t length = length_of(rope);
    if (at <= length && count <= length - at) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL,
                   "index %" PRIu64 " is past the end of the list, which has %" PRIu64 " elements",
                   at > length ? at : length, length);
}

static pleach_status prepare(edit *e, uint64_t at, uint64_t remove)
{
    static const uint8_t any_id[PL_LIST_ID_WIDTH] = "00000000000000000000";
    pleach *txn = e->list.object.db;
    PL_TRY(check_range(&e->list.rope, at, remove));
    PL_TRY(element_path(&e->key, path_of(&e->list), any_id));
    if (!pl_path_is_valid(pl_buf_bytes(&e->key)))
        return PL_FAIL(PLEACH_ELIMIT, "the list's path leaves no room for its elements' paths");
    PL_TRY(pl_object_make(&e->list.object));
    PL_TRY(pl_rope_read(&e->ids, &e->list.rope, at * PL_LIST_ID_WIDTH, remove * PL_LIST_ID_WIDTH));
    for (size_t i = 0; i + PL_LIST_ID_WIDTH <= e->ids.size; i += PL_LIST_ID_WIDTH) {
        PL_TRY(element_path(&e->key, path_of(&e->list), e->ids.data + i));
        PL_TRY(pl_rows_remove(txn, pl_buf_bytes(&e->key)));
    }
    pl_buf_truncate(&e->ids, 0);
    return PLEACH_OK;
}

/* Leaves the new element's path, and two bytes more, in `e->key`. */
static pleach_status add_element(edit *e, pleach_type type, const pleach_value *value)
{
    pleach *txn = e->list.object.db;
    const uint8_t rest[] = {PL_ROWS, pl_type_byte(type, type == PLEACH_REGISTER)};
    uint8_t *id = pl_buf_extend(&e->ids, PL_LIST_ID_WIDTH);
    if (!id) return PL_NO_MEMORY();
    pl_buf_truncate(&txn->value, 0);
    if (type == PLEACH_REGISTER) PL_TRY(pl_value_encode(&txn->value, value));
    if (txn->txn.once.key)
        pl_once_digest(&txn->txn.once, pl_bytes_of(rest, sizeof rest), pl_buf_bytes(&txn->value));
    make_id(id, next_id(txn));
    PL_TRY(element_path(&e->key, path_of(&e->list), id));
    pl_buf_put(&e->key, rest, sizeof rest);
    PL_TRY(pl_buf_status(&e->key));
    return pl_row_create(txn, pl_buf_bytes(&e->key), pl_buf_bytes(&txn->value));
}

static pleach_status replace(edit *e, uint64_t at, uint64_t remove)
{
    pl_object *list = &e->list.object;
    return pl_sequence_replace(list->db, pl_object_prefix(list), &e->list.rope, at, remove,
                               pl_buf_bytes(&e->ids));
}

pleach_status pleach_list_splice(pleach *db, const char *path, uint64_t at, uint64_t remove,
                                 const pleach_value *values, size_t count)
{
    edit e = {0};
    if (count && !values) return PL_FAIL(PLEACH_EINVAL, "the values are NULL");
    for (size_t i = 0; i < count; i++)
        PL_TRY(pl_value_check(&values[i]));
    PL_TRY(pl_text_write(&e.list, db, path, PLEACH_LIST));
    pleach_status rc = prepare(&e, at, remove);
    for (size_t i = 0; i < count && rc == PLEACH_OK; i++)
        rc = add_element(&e, PLEACH_REGISTER, &values[i]);
    return finish(&e, rc == PLEACH_OK ? replace(&e, at, remove) : rc);
}

pleach_status pleach_list_insert(char **out, pleach *db, const char *path, uint64_t at,
                                 pleach_type type)
{
    edit e = {0};
    pl_buf text = {0};
    if (out) *out = NULL;
    if (!pleach_type_name(type)) return PL_FAIL(PLEACH_EINVAL, "the type is unknown");
    PL_TRY(pl_text_write(&e.list, db, path, PLEACH_LIST));
    pleach_status rc = prepare(&e, at, 0);
    if (rc == PLEACH_OK) rc = add_element(&e, type, &(pleach_value){.kind = PLEACH_NULL});
    if (rc == PLEACH_OK) rc = replace(&e, at, 0);
    if (rc == PLEACH_OK) rc = pl_path_decode(&text, pl_bytes_of(e.key.data, e.key.size - 2));
    if ((rc = finish(&e, rc)) == PLEACH_OK && out)
        *out = (char *)text.data;
    else
        pl_buf_dispose(&text);
    return rc;
}

pleach_status pleach_list_move(pleach *db, const char *path, uint64_t from, uint64_t to)
{
    pl_text list;
    PL_TRY(pl_text_write(&list, db, path, PLEACH_LIST));
    pleach_status rc = check_range(&list.rope, from > to ? from : to, 1);
    if (rc == PLEACH_OK) rc = pl_object_make(&list.object);
    if (rc == PLEACH_OK)
        rc = pl_sequence_move(list.object.db, pl_object_prefix(&list.object), &list.rope, from, to);
    return pl_object_end(&list.object, rc);
}

pleach_status pleach_list_length(uint64_t *out, pleach *db, const char *path)
{
    pl_text list;
    *out = 0;
    PL_TRY(pl_text_read(&list, db, path, PLEACH_LIST));
    *out = length_of(&list.rope);
    return pl_object_end(&list.object, PLEACH_OK);
}

/* Where the path `element` is in its list; the list's length if it is not, or there is no list. */
typedef struct whereabouts {
    pl_buf object_key;
    pl_rope rope;
    uint64_t index;
} whereabouts;

static pleach_status find_element(whereabouts *out, pleach *db, pl_bytes element)
{
    const uint8_t rest[] = {PL_ROWS, pl_type_byte(PLEACH_LIST, true)};
    pl_bytes list = pl_path_parent(element);
    pl_buf id = {0}, ids = {0};
    if (element.size - list.size != PL_LIST_ID_WIDTH + 1) return PLEACH_OK;
    pl_buf_put_bytes(&out->object_key, list);
    pl_buf_put(&out->object_key, rest, sizeof rest);
    pl_key_decode(&id, pl_bytes_after(element, list.size));
    pleach_status rc = id.failed ? PL_NO_MEMORY() : pl_buf_status(&out->object_key);
    if (rc == PLEACH_OK) rc = pl_rope_open(&out->rope, &db->cursor, pl_buf_bytes(&out->object_key));
    if (rc == PLEACH_OK)
        rc = pl_rope_read(&ids, &out->rope, 0, length_of(&out->rope) * PL_LIST_ID_WIDTH);
    while (rc == PLEACH_OK && out->index < length_of(&out->rope) &&
           !pl_bytes_start_with(pl_bytes_after(pl_buf_bytes(&ids), out->index * PL_LIST_ID_WIDTH),
                                pl_buf_bytes(&id)))
        out->index++;
    pl_buf_dispose(&id);
    pl_buf_dispose(&ids);
    return rc;
}

pleach_status pleach_list_find(uint64_t *out, pleach *db, const char *element)
{
    pl_object object;
    whereabouts found = {0};
    *out = 0;
    PL_TRY(pl_object_read(&object, db, element, PLEACH_NONE));
    pleach_status rc =
        find_element(&found, object.db, pl_bytes_of(object.key->data, object.path_size));
    if (rc == PLEACH_OK && found.index == length_of(&found.rope))
        rc = PL_FAIL(PLEACH_ENOTFOUND, "'%.200s' is not an element of a list", element);
    if (rc == PLEACH_OK) *out = found.index;
    pl_buf_dispose(&found.object_key);
    return pl_object_end(&object, rc);
}

pleach_status pl_list_unlink(pleach *txn, pl_bytes element)
{
    whereabouts found = {0};
    pleach_status rc = find_element(&found, txn, element);
    if (rc == PLEACH_OK && found.index < length_of(&found.rope))
        rc = pl_sequence_replace(txn, pl_buf_bytes(&found.object_key), &found.rope, found.index, 1,
                                 pl_bytes_of(NULL, 0));
    pl_buf_dispose(&found.object_key);
    return rc;
}

static pleach_status describe_element(pleach_iter *iter, pl_bytes id)
{
    pl_probe found;
    PL_TRY(
        element_path(&iter->scratch, pl_bytes_of(iter->low.data, iter->prefix_size - 2), id.data));
    PL_TRY(pl_probe_path(&found, &iter->cursor, &iter->scratch));
    PL_TRY(pl_path_decode(&iter->key_room, pl_buf_bytes(&iter->scratch)));
    iter->item.path = (const char *)iter->key_room.data;
    iter->item.type = pl_lowest_type(found.types);
    if (iter->item.type != PLEACH_REGISTER) return PLEACH_OK;
    const uint8_t beyond[] = {PL_ROWS, pl_type_byte(PLEACH_REGISTER + 1, false)};
    pl_bytes value;
    pl_buf_put(&iter->scratch, beyond, sizeof beyond);
    PL_TRY(pl_buf_status(&iter->scratch));
    PL_TRY(pl_cursor_seek_before(&iter->cursor, pl_buf_bytes(&iter->scratch)));
    PL_TRY(pl_cursor_value(&value, &iter->cursor));
    return pl_value_decode_copy(&iter->item.value, &iter->value_room,
                                pl_timed_value_split(NULL, value));
}

static pleach_status next_element(bool *found, pleach_iter *iter)
{
    pl_rope rope;
    PL_TRY(pl_rope_open(&rope, &iter->cursor, pl_buf_bytes(&iter->low)));
    if (iter->end > length_of(&rope) && iter->reverse) iter->end = length_of(&rope);
    if (!(*found = iter->first < iter->end && iter->first < length_of(&rope))) return PLEACH_OK;
    uint64_t index = iter->reverse ? --iter->end : iter->first++;
    iter->item.key = pleach_int((int64_t)index);
    pl_buf_truncate(&iter->ids, 0);
    PL_TRY(pl_rope_read(&iter->ids, &rope, index * PL_LIST_ID_WIDTH, PL_LIST_ID_WIDTH));
    return describe_element(iter, pl_buf_bytes(&iter->ids));
}

static pleach_status read_bound(uint64_t *out, const pleach_value *bound)
{
    if (bound && (bound->kind != PLEACH_INT || bound->integer < 0))
        return PL_FAIL(PLEACH_EINVAL, "a range of a list is bounded by indexes");
    if (bound) *out = (uint64_t)bound->integer;
    return PLEACH_OK;
}

pleach_status pleach_list_range(pleach_iter **out, pleach *db, const char *path,
                                const pleach_range *range)
{
    static const pl_iter_class elements = {.next = next_element};
    pleach_range chosen = PLEACH_RANGE_INIT;
    uint64_t first = 0, end = UINT64_MAX;
    *out = NULL;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, range));
    PL_TRY(read_bound(&first, chosen.from));
    PL_TRY(read_bound(&end, chosen.to));
    chosen.from = chosen.to = NULL;
    PL_TRY(pl_iter_open(out, db, path, PLEACH_LIST, &elements, &chosen));
    (*out)->first = first;
    (*out)->end = end;
    return PLEACH_OK;
}

static int by_id(const void *a, const void *b)
{
    return memcmp(a, b, PL_LIST_ID_WIDTH);
}

static bool is_element(const pleach_iter *iter)
{
    const pleach_value *key = &iter->item.key;
    return key->size == PL_LIST_ID_WIDTH && iter->ids.size &&
           bsearch(key->data, iter->ids.data, iter->ids.size / PL_LIST_ID_WIDTH, PL_LIST_ID_WIDTH,
                   by_id);
}

static pleach_status read_sorted_ids(pleach_iter *iter, const char *path)
{
    pl_text list;
    PL_TRY(pl_text_read(&list, iter->db, path, PLEACH_LIST));
    pleach_status rc =
        pl_rope_read(&iter->ids, &list.rope, 0, length_of(&list.rope) * PL_LIST_ID_WIDTH);
    if (iter->ids.size)
        qsort(iter->ids.data, iter->ids.size / PL_LIST_ID_WIDTH, PL_LIST_ID_WIDTH, by_id);
    return pl_object_end(&list.object, rc);
}

pleach_status pleach_list_strays(pleach_iter **out, pleach *db, const char *path)
{
    static const pl_iter_class strays = {
        .over_children = true, .read_item = pl_read_child, .leaves_out = is_element};
    PL_TRY(pl_iter_open(out, db, path, PLEACH_LIST, &strays, NULL));
    pleach_status rc = read_sorted_ids(*out, path);
    if (rc != PLEACH_OK) {
        pleach_iter_free(*out);
        *out = NULL;
    }
    return rc;
}
