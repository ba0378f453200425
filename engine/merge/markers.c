#include "engine/merge/markers.h"

#include "engine/dag/meta.h"
#include "storage/tree/cursor.h"

/* A marker's value has a bit for each number of one block, without the zero bytes at the end. */
#define BLOCK_NUMBERS 256
#define BITMAP_SIZE (BLOCK_NUMBERS / 8)
#define KEY_BLOCK (PL_LABEL_NUMBERS / BLOCK_NUMBERS)

#define OFFSET_BLOCK (KEY_BLOCK + 1)

/* The row id of the copy's commit follows. */
typedef struct marker_key {
    uint8_t mark[2], action[8], block[7];
} marker_key;

static const uint8_t mark[] = {PL_AFTER_ALL, 'o'};

static pl_bytes key_for(marker_key *room, uint64_t action, uint64_t block)
{
    memcpy(room->mark, mark, sizeof mark);
    pl_store_be(room->action, action, sizeof room->action);
    pl_store_be(room->block, block, sizeof room->block);
    return pl_bytes_of(room, sizeof *room);
}

static pl_bytes prefix_for(marker_key *room, uint64_t action)
{
    return pl_bytes_of(key_for(room, action, 0).data, offsetof(marker_key, block));
}

pleach_status pl_markers_note(pl_new_markers *markers, pl_label label)
{
    uint8_t bits[BITMAP_SIZE] = {0};
    size_t byte = label.number % BLOCK_NUMBERS / 8;
    marker_key key;
    pl_bytes noted = {0};
    pl_cursor cursor;
    bool exists = false;
    if (!label.time) {
        PL_TRY(pl_marker_exists(&exists, &markers->tree, label.action));
        return exists ? PLEACH_OK
                      : pl_draft_put(markers, key_for(&key, label.action, 0), PL_NO_KEY);
    }
    pl_cursor_init(&cursor, &markers->tree);
    pleach_status rc =
        pl_cursor_get(&noted, &cursor, key_for(&key, label.action, label.number / BLOCK_NUMBERS));
    if (noted.size) memcpy(bits, noted.data, noted.size);
    pl_cursor_dispose(&cursor);
    PL_TRY(rc);
    bits[byte] |= (uint8_t)(1U << label.number % 8);
    return pl_draft_put(markers, pl_bytes_of(&key, sizeof key),
                        pl_bytes_of(bits, noted.size > byte ? noted.size : byte + 1));
}

pleach_status pl_markers_note_offset(pl_new_markers *markers, uint64_t action, int64_t offset)
{
    marker_key key;
    uint8_t value[PL_MAX_VARINT];
    size_t size = (size_t)(pl_store_varint(value, pl_zigzag((uint64_t)offset)) - value);
    return offset ? pl_draft_put(markers, key_for(&key, action, OFFSET_BLOCK),
                                 pl_bytes_of(value, size))
                  : PLEACH_OK;
}

pleach_status pl_key_marker_write(uint64_t action, pl_edit_fn visit, void *context)
{
    marker_key key;
    pl_edit edit = {.kind = PL_CREATE, .key = key_for(&key, action, KEY_BLOCK)};
    return visit(&edit, edit.key, context);
}

pleach_status pl_markers_each(const pl_new_markers *markers, pl_edit_fn visit, void *context)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, &markers->tree);
    pleach_status rc = pl_cursor_seek(&cursor, PL_NO_KEY);
    while (rc == PLEACH_OK && cursor.row) {
        pl_edit edit = {.kind = PL_CREATE, .key = pl_cursor_key(&cursor)};
        rc = pl_cursor_value(&edit.after, &cursor);
        if (rc == PLEACH_OK) rc = visit(&edit, edit.key, context);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}

bool pl_is_marker(pl_bytes key)
{
    return key.size >= sizeof(marker_key) &&
           pl_bytes_start_with(key, pl_bytes_of(mark, sizeof mark));
}

bool pl_marker_edit_is_valid(const pl_edit *edit)
{
    return edit->kind == PL_CREATE && !edit->label.action && pl_is_marker(edit->key) &&
           edit->key.size == sizeof(marker_key) && edit->after.size <= BITMAP_SIZE;
}

uint64_t pl_marker_action(pl_bytes key)
{
    marker_key parts;
    memcpy(&parts, key.data, sizeof parts);
    return pl_load_be(parts.block, sizeof parts.block) == KEY_BLOCK
               ? 0
               : pl_load_be(parts.action, sizeof parts.action);
}

static pleach_status has_row_under(bool *out, const pl_tree *rows, pl_bytes prefix)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    *out = rc == PLEACH_OK && pl_cursor_within(&cursor, prefix);
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_markers_any(bool *out, const pl_tree *rows)
{
    return has_row_under(out, rows, pl_bytes_of(mark, sizeof mark));
}

pleach_status pl_marker_exists(bool *out, const pl_tree *rows, uint64_t action)
{
    marker_key key;
    return has_row_under(out, rows, prefix_for(&key, action));
}

static pleach_status read_commit(pl_stamp *out, const pl_cursor *cursor)
{
    pl_row_id id;
    PL_TRY(pl_row_id_decode(&id, pl_row_id_of(pl_cursor_key(cursor))));
    *out = (pl_stamp){id.time, id.writer, id.salt};
    return PLEACH_OK;
}

static pleach_status find(pl_stamp *out, pl_cursor *cursor, pl_label label)
{
    marker_key key;
    pl_bytes prefix = key_for(&key, label.action, label.number / BLOCK_NUMBERS), bits;
    size_t byte = label.number % BLOCK_NUMBERS / 8;
    PL_TRY(pl_cursor_seek(cursor, prefix));
    while (pl_cursor_within(cursor, prefix)) {
        PL_TRY(pl_cursor_value(&bits, cursor));
        if (byte < bits.size && bits.data[byte] >> label.number % 8 & 1)
            return read_commit(out, cursor);
        PL_TRY(pl_cursor_next(cursor));
    }
    return PLEACH_OK;
}

pleach_status pl_marker_find(pl_stamp *out, const pl_tree *rows, pl_label label)
{
    pl_cursor cursor;
    *out = (pl_stamp){0};
    pl_cursor_init(&cursor, rows);
    pleach_status rc = find(out, &cursor, label);
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status find_offset(pl_bytes *out, pl_cursor *cursor, uint64_t action, pl_stamp copy)
{
    marker_key key;
    pl_bytes prefix = key_for(&key, action, OFFSET_BLOCK);
    PL_TRY(pl_cursor_seek(cursor, prefix));
    while (pl_cursor_within(cursor, prefix)) {
        pl_stamp maker;
        PL_TRY(read_commit(&maker, cursor));
        if (pl_stamp_compare(maker, copy) == 0) return pl_cursor_value(out, cursor);
        PL_TRY(pl_cursor_next(cursor));
    }
    return PLEACH_OK;
}

pleach_status pl_marker_time(uint64_t *out, const pl_tree *rows, uint64_t action, pl_stamp copy)
{
    pl_bytes value = {0};
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = find_offset(&value, &cursor, action, copy);
    pl_reader offset = pl_reader_of(value);
    *out = pl_wall_time(copy.time, value.size ? (int64_t)pl_unzigzag(pl_read_varint(&offset)) : 0);
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_marker_copies(pl_stamps *out, const pl_tree *rows, uint64_t action)
{
    marker_key key;
    pl_bytes prefix = prefix_for(&key, action);
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix)) {
        pl_stamp copy;
        if ((rc = read_commit(&copy, &cursor)) == PLEACH_OK) rc = PL_PUSH(out, copy);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}
