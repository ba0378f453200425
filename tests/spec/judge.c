/* Holding a replica against the specifications: what it reads, and the simulation relation between
 * its events and its rows. */
#include "tests/spec/spec.h"

#include <pleach.h>

#include <stdlib.h>

#define SET_ELEMENTS 3

static pleach_status expect(bool holds, const object *judged, const char *otherwise)
{
    return holds ? PLEACH_OK
                 : PL_FAIL(PLEACH_EMERGE, "the %s '%s' %s", pleach_type_name(judged->type),
                           judged->path, otherwise);
}

static pleach_status expect_read(bool holds, const object *judged)
{
    return expect(holds, judged, "does not read as specified");
}

/* Takes over `items`. Each item's value is an event; in a list its path is that event's element's.
 */
static pleach_status expect_items(pleach_iter *items, const object *judged,
                                  const event_list *wanted, bool reversed)
{
    const pleach_item *item;
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i <= wanted->count && rc == PLEACH_OK; i++) {
        if ((rc = pleach_iter_next(&item, items)) != PLEACH_OK) break;
        if (!item || i == wanted->count) {
            rc = expect_read(!item && i == wanted->count, judged);
            continue;
        }
        int event = wanted->items[reversed ? wanted->count - 1 - i : i];
        rc = expect_read(judged->type == PLEACH_LIST
                             ? strcmp(item->path, judged->all->deeds[event].element_path) == 0
                             : item->value.integer == event,
                         judged);
    }
    pleach_iter_free(items);
    return rc;
}

static pleach_status read_register(pleach *db, const object *judged)
{
    event_list values = by_time(judged->all, spec_standing(judged));
    pleach_iter *items;
    pleach_value latest;
    PL_TRY(pleach_register_values(&items, db, judged->path));
    PL_TRY(expect_items(items, judged, &values, true));
    pleach_status rc = pleach_register_get(&latest, db, judged->path);
    return expect_read(values.count
                           ? rc == PLEACH_OK && latest.integer == values.items[values.count - 1]
                           : rc == PLEACH_ENOTFOUND,
                       judged);
}

static pleach_status read_set(pleach *db, const object *judged)
{
    event_list elements = {0};
    pleach_iter *items;
    for (int element = 0; element < SET_ELEMENTS; element++) {
        bool found;
        PL_TRY(pleach_set_contains(&found, db, judged->path, pleach_int(element)));
        PL_TRY(expect_read(found == spec_set_has(judged, element), judged));
        if (found) elements.items[elements.count++] = element;
    }
    PL_TRY(pleach_set_range(&items, db, judged->path, NULL));
    return expect_items(items, judged, &elements, false);
}

static pleach_status read_entries(pleach *db, const object *judged)
{
    event_list entries = by_time(judged->all, spec_entries(judged));
    bool is_log = judged->type == PLEACH_LOG;
    pleach_iter *items;
    uint64_t length;
    PL_TRY((is_log ? pleach_log_length : pleach_queue_length)(&length, db, judged->path));
    PL_TRY(expect_read(length == entries.count, judged));
    PL_TRY((is_log ? pleach_log_range : pleach_queue_range)(&items, db, judged->path, NULL));
    PL_TRY(expect_items(items, judged, &entries, false));
    return is_log ? PLEACH_OK : spec_queue_axioms(judged);
}

static pleach_status read_sequence(pleach *db, const object *judged)
{
    event_list elements = spec_elements(judged);
    pleach_iter *items;
    pleach_value text;
    if (judged->type == PLEACH_LIST) {
        PL_TRY(pleach_list_range(&items, db, judged->path, NULL));
        return expect_items(items, judged, &elements, false);
    }
    PL_TRY(pleach_text_get(&text, db, judged->path));
    bool same = text.size == elements.count;
    for (size_t i = 0; same && i < text.size; i++)
        same = text.data[i] == '0' + elements.items[i];
    pleach_value_dispose(&text);
    return expect_read(same, judged);
}

/* A write survives a removal whole, so the sum is specified only where there is none. */
static pleach_status read_tally(pleach *db, const object *judged)
{
    pleach_value sum;
    pleach_status rc = pleach_custom_get(&sum, db, judged->path, "tally");
    if (!spec_standing(judged)) return expect_read(rc == PLEACH_ENOTFOUND, judged);
    PL_TRY(rc);
    return expect_read(
        judged->live != judged->own || sum.integer == spec_sum(judged->all, judged->own), judged);
}

static pleach_status check_reads(pleach *db, const object *judged)
{
    int64_t total;
    bool is_on;
    switch (judged->type) {
    case PLEACH_COUNTER:
        PL_TRY(pleach_counter_get(&total, db, judged->path));
        return expect_read(total == spec_sum(judged->all, judged->live), judged);
    case PLEACH_FLAG:
        PL_TRY(pleach_flag_get(&is_on, db, judged->path));
        return expect_read(is_on == spec_flag(judged), judged);
    case PLEACH_REGISTER:
        return read_register(db, judged);
    case PLEACH_SET:
        return read_set(db, judged);
    case PLEACH_LOG:
    case PLEACH_QUEUE:
        return read_entries(db, judged);
    case PLEACH_CUSTOM:
        return read_tally(db, judged);
    case PLEACH_TEXT:
    case PLEACH_LIST:
        return read_sequence(db, judged);
    default:
        return PLEACH_OK;
    }
}

static event_set made_at(const history *all, uint64_t time)
{
    for (size_t i = 0; i < all->past->count; i++)
        if (all->past->commits[i].time == time) return ONLY(i);
    return UINT64_MAX;
}

/* A cell is there while its writer has a live add, and its points' weighted totals give their sum.
 */
static pleach_status relate_cell(event_set *found, pl_cursor *cursor, const object *counter)
{
    const pl_events_so_far *past = counter->all->past;
    pl_bytes key = pl_cursor_key(cursor), value;
    event_set adds = 0;
    uint64_t total = 0;
    EACH (e, counter->live)
        if (past->commits[e].id.writer == pl_load_be(key.data + key.size - 8, 8)) adds |= ONLY(e);
    PL_TRY(pl_cursor_value(&value, cursor));
    for (pl_reader points = pl_reader_of(value); points.rest.size;) {
        (void)pl_read_varint(&points);
        (void)pl_read_be(&points, 4);
        uint64_t point_total = pl_unzigzag(pl_read_varint(&points));
        total += point_total * pl_unzigzag(pl_read_varint(&points));
    }
    *found |= adds;
    return expect(adds && (int64_t)total == spec_sum(counter->all, adds), counter,
                  "has a wrong cell");
}

/* An immutable row is there for each event that stands, and for no other. */
static pleach_status relate_rows(pleach *db, const object *judged, pl_buf *prefix)
{
    pl_cursor *cursor = &db->cursor;
    event_set found = 0;
    PL_TRY(pl_path_encode(prefix, judged->path));
    pl_buf_put(prefix, (uint8_t[]){PL_ROWS, pl_type_byte(judged->type, true)}, 2);
    PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(prefix)));
    while (pl_cursor_within(cursor, pl_buf_bytes(prefix))) {
        if (judged->type == PLEACH_COUNTER) {
            PL_TRY(relate_cell(&found, cursor, judged));
        } else {
            event_set maker = made_at(
                judged->all, pl_load_be(pl_row_id_of(pl_cursor_key(cursor)).data, PL_TIME_SIZE));
            PL_TRY(expect(!(found & maker), judged, "has two rows of one event"));
            found |= maker;
        }
        PL_TRY(pl_cursor_next(cursor));
    }
    event_set standing = judged->type == PLEACH_COUNTER ? judged->live : spec_standing(judged);
    return expect(found == standing, judged, "does not have the rows of the events that stand");
}

static bool always_writes(verb kind)
{
    return kind != REMOVE && kind != EXCLUDE && kind != TRIM && kind != POP;
}

/* An object is there after a write that has seen every removal, and gone after removals that have
 * seen every write. In between, its contents decide. */
static pleach_status check_existence(bool *exists, pleach *db, const object *judged)
{
    const history *all = judged->all;
    event_set removals = removals_over(all, judged->seen, judged->path), writes = judged->own;
    bool must_exist = false, nests = judged->type == PLEACH_MAP || judged->type == PLEACH_LIST;
    EACH (e, nests ? judged->seen : 0) {
        const deed *other = &all->deeds[e];
        if ((path_covers(judged->path, other->path) && strcmp(judged->path, other->path) != 0) ||
            strcmp(judged->path, other->element_path) == 0)
            writes |= ONLY(e);
    }
    EACH (e, writes)
        must_exist |= always_writes(all->deeds[e].verb) && !(removals & ~all->past->events[e].saw);
    PL_TRY(pleach_exists(exists, db, judged->path, judged->type));
    PL_TRY(expect(*exists || !must_exist, judged, "is missing"));
    return expect(!*exists || writes & ~seen_by(all, removals), judged,
                  "is there after its removal");
}

static pleach_status judge_object(pleach *db, const object *judged)
{
    pleach_type lowest = PLEACH_NONE;
    bool exists;
    PL_TRY(check_existence(&exists, db, judged));
    if (!exists) PL_TRY(pleach_type_of(&lowest, db, judged->path));
    if (lowest == PLEACH_NONE)
        PL_TRY(check_reads(db, judged)); /* Or another type is in its place. */
    if (judged->type == PLEACH_MAP || judged->type == PLEACH_TEXT || judged->type == PLEACH_LIST)
        return PLEACH_OK;
    return relate_rows(db, judged, &db->value);
}

pleach_status spec_judge(pleach *snapshot, const pl_events_so_far *past, event_set seen,
                         void *context)
{
    const history *all = &((specified *)context)->all;
    event_set done = 0;
    for (size_t e = 0; e < past->count; e++) {
        const deed *one = &all->deeds[e];
        if (done & ONLY(e) || one->verb == REMOVE) continue;
        object judged = object_at(all, seen, one->path, one->type);
        PL_TRY(judge_object(snapshot, &judged));
        done |= judged.own;
    }
    return PLEACH_OK;
}
