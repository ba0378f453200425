#include "types/sequence/egwalker/events.h"

#include "storage/tree/rope.h"

#include <stdlib.h>

#define FULL_BLOCK PL_TUNED(1900, 24) /* Still fits in an LMDB page beside another. */
#define OPENING_SIZE 12

/* After the object key, in a key. */
enum {
    HEADS,
    BLOCK
};

/* The low bits of an op's first number. */
enum {
    ONE_INSERTED,
    ONE_REMOVED,
    REPLACED,
    MOVED,
    SHAPE_MASK = 3,
    MORE_OPS = 4,
    SHAPE_BITS = 3
};

static const pl_stamp end_of_time = {2 * PL_LATEST_CLOCK, 0, 0};

static pleach_status damaged(void)
{
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: the history of a text is malformed");
}

/* A block is filed under its last event. */
static pleach_status make_key(pl_buf *key, pl_bytes object_key, const pl_stamp *last)
{
    pl_buf_truncate(key, 0);
    pl_buf_put_bytes(key, object_key);
    pl_buf_put_byte(key, last ? BLOCK : HEADS);
    if (last) {
        pl_buf_put_be(key, last->writer, sizeof last->writer);
        pl_buf_put_be(key, last->salt, sizeof last->salt);
        pl_buf_put_be(key, last->time, PL_TIME_SIZE);
    }
    return pl_buf_status(key);
}

static pleach_status put_row(pl_draft *merge_history, pl_bytes object_key, const pl_stamp *last,
                             pl_bytes value)
{
    pl_buf key = {0};
    pleach_status rc = make_key(&key, object_key, last);
    if (rc == PLEACH_OK)
        rc = value.size ? pl_draft_put(merge_history, pl_buf_bytes(&key), value)
                        : pl_draft_delete(merge_history, pl_buf_bytes(&key));
    pl_buf_dispose(&key);
    return rc;
}

pleach_status pl_frontier_load(pl_frontier *out, const pl_tree *merge_history, pl_bytes object_key)
{
    pl_buf key = {0};
    pl_cursor cursor;
    pl_bytes row = {0};
    pl_cursor_init(&cursor, merge_history);
    pleach_status rc = make_key(&key, object_key, NULL);
    if (rc == PLEACH_OK) rc = pl_cursor_get(&row, &cursor, pl_buf_bytes(&key));
    pl_reader reader = pl_reader_of(row);
    out->pruned_until = pl_read_varint(&reader);
    out->no_critical_before = pl_read_varint(&reader);
    if (rc == PLEACH_OK) rc = pl_stamps_read(&out->stamps, &reader, end_of_time);
    if (rc == PLEACH_OK && row.data && !pl_reader_finished(&reader)) rc = damaged();
    pl_cursor_dispose(&cursor);
    pl_buf_dispose(&key);
    return rc;
}

pleach_status pl_frontier_save(pl_draft *merge_history, pl_bytes object_key,
                               const pl_frontier *heads)
{
    pl_buf row = {0};
    pl_buf_put_varint(&row, heads->pruned_until);
    pl_buf_put_varint(&row, heads->no_critical_before);
    pl_stamps_write(&row, &heads->stamps, end_of_time);
    pleach_status rc = pl_buf_status(&row);
    if (rc == PLEACH_OK)
        rc = put_row(merge_history, object_key, NULL,
                     pl_bytes_of(row.data, heads->stamps.count ? row.size : 0));
    pl_buf_dispose(&row);
    return rc;
}

pl_op pl_op_of(const pl_splice *splice, pl_label label, unsigned width)
{
    if (splice->kind == PL_MOVE)
        return (pl_op){.at = splice->at, .inserted = splice->to, .is_move = true};
    pl_op op = {.at = splice->at,
                .removed = pl_splice_removed_length(splice) / width,
                .inserted = pl_count_code_points(splice->inserted) / width};
    if (!label.action || !op.inserted) return op;
    /* Runs of one key that differ only later on have drawn the same ids, which no list may hold
     * twice. */
    bool goes_by_ids = width > 1 && label.time;
    op.action = goes_by_ids ? pl_action_derive(PL_OF_EDITS, 0, splice->inserted) : label.action;
    op.number = goes_by_ids ? 0 : label.number;
    return op;
}

pleach_status pl_block_flush(pl_block *block, pl_draft *merge_history, pl_bytes object_key)
{
    pl_bytes row = pl_buf_bytes(&block->bytes);
    block->bytes.size = 0;
    return row.size ? put_row(merge_history, object_key, &block->last, row) : PLEACH_OK;
}

/* Positions count from where the last op left off, so a keystroke takes one byte. */
static void put_op(pl_block *block, const pl_op *op, bool more)
{
    uint64_t shape = op->is_move                         ? MOVED
                     : !op->removed && op->inserted == 1 ? ONE_INSERTED
                     : op->removed == 1 && !op->inserted ? ONE_REMOVED
                                                         : REPLACED;
    if (op->action) {
        /* A replacement of nothing by nothing announces it. */
        pl_buf_put(&block->bytes, (const uint8_t[]){REPLACED, 0, 0}, 3);
        pl_label_write(&block->bytes, (pl_label){op->action, op->number, 0});
    }
    pl_buf_put_varint(&block->bytes, pl_zigzag(op->at - block->position) << SHAPE_BITS |
                                         (more ? MORE_OPS : 0) | shape);
    if (shape == REPLACED) pl_buf_put_varint(&block->bytes, op->removed);
    if (shape >= REPLACED) pl_buf_put_varint(&block->bytes, op->inserted);
    block->position = op->is_move ? op->inserted : op->at + op->inserted;
}

pleach_status pl_block_add(pl_block *block, pl_draft *merge_history, pl_bytes object_key,
                           const pl_event *event)
{
    bool follows =
        event->parents.count == 1 && pl_stamp_compare(event->parents.items[0], block->last) == 0;
    if (!pl_same_opening(event->stamp, block->last) || block->bytes.size > FULL_BLOCK)
        PL_TRY(pl_block_flush(block, merge_history, object_key));
    if (!block->bytes.size) {
        follows = false;
        block->last.time = block->position = 0;
    }
    pl_buf_put_varint(&block->bytes, (event->stamp.time - block->last.time) << 2 |
                                         (uint64_t)event->was_empty << 1 | !follows);
    if (!follows) pl_stamps_write(&block->bytes, &event->parents, event->stamp);
    for (size_t i = 0; i < event->op_count; i++)
        put_op(block, &event->ops[i], i + 1 < event->op_count);
    block->last = event->stamp;
    return pl_buf_status(&block->bytes);
}

void pl_graph_dispose(pl_graph *graph)
{
    pl_arena_dispose(&graph->arena);
    free(graph->table);
    *graph = (pl_graph){.merge_history = graph->merge_history, .object_key = graph->object_key};
}

static pl_event **table_slot(const pl_graph *graph, pl_stamp stamp)
{
    size_t at = (size_t)(((stamp.time ^ stamp.writer) * 0x9E3779B97F4A7C15U) >> 32);
    pl_event **object_key;
    while (*(object_key = &graph->table[at++ & (graph->capacity - 1)]) &&
           pl_stamp_compare((*object_key)->stamp, stamp) != 0)
        continue;
    return object_key;
}

pl_event *pl_graph_known(const pl_graph *graph, pl_stamp stamp)
{
    return graph->count ? *table_slot(graph, stamp) : NULL;
}

static pleach_status grow_table(pl_graph *graph)
{
    pl_graph grown = {.capacity = graph->capacity ? graph->capacity * 2 : 64};
    if (!(grown.table = calloc(grown.capacity, sizeof(pl_event *)))) return PL_NO_MEMORY();
    for (size_t i = 0; i < graph->capacity; i++)
        if (graph->table[i]) *table_slot(&grown, graph->table[i]->stamp) = graph->table[i];
    free(graph->table);
    graph->table = grown.table;
    graph->capacity = grown.capacity;
    return PLEACH_OK;
}

pleach_status pl_graph_add(pl_event **out, pl_graph *graph, const pl_event *event)
{
    if (graph->count >= graph->capacity / 2) PL_TRY(grow_table(graph));
    pl_event **object_key = table_slot(graph, event->stamp), copy = *event;
    if ((*out = *object_key)) return PLEACH_OK;
    copy.parents.items = pl_arena_copy(
        &graph->arena, pl_bytes_of(event->parents.items, event->parents.count * sizeof(pl_stamp)));
    copy.ops =
        pl_arena_copy(&graph->arena, pl_bytes_of(event->ops, event->op_count * sizeof(pl_op)));
    if (!copy.parents.items || !copy.ops ||
        !(*out = *object_key = pl_arena_copy(&graph->arena, pl_bytes_of(&copy, sizeof copy))))
        return PL_NO_MEMORY();
    graph->count++;
    return PLEACH_OK;
}

typedef PL_ARRAY(pl_op) op_list;

static pleach_status read_ops(op_list *out, pl_reader *reader, uint64_t *position)
{
    pl_label label = {0};
    out->count = 0;
    for (bool more = true; more && !reader->failed;) {
        uint64_t first_word = pl_read_varint(reader), shape = first_word & SHAPE_MASK;
        pl_op op = {.at = *position + pl_unzigzag(first_word >> SHAPE_BITS),
                    .is_move = shape == MOVED,
                    .action = label.action,
                    .number = label.number};
        op.removed = shape == REPLACED ? pl_read_varint(reader) : shape == ONE_REMOVED;
        op.inserted = shape >= REPLACED ? pl_read_varint(reader) : shape == ONE_INSERTED;
        bool announces = shape == REPLACED && !op.removed && !op.inserted;
        label = announces ? pl_label_read(reader) : (pl_label){0};
        if (announces) continue;
        *position = op.is_move ? op.inserted : op.at + op.inserted;
        more = first_word & MORE_OPS;
        if ((op.at | op.removed | op.inserted) > UINT32_MAX) reader->failed = true;
        PL_TRY(PL_PUSH(out, op));
    }
    return PLEACH_OK;
}

static pl_stamp last_in_row(pl_bytes object_key, pl_bytes key)
{
    pl_reader reader = pl_reader_of(pl_bytes_after(key, object_key.size + 1));
    pl_stamp last;
    last.writer = pl_read_be(&reader, sizeof last.writer);
    last.salt = (uint32_t)pl_read_be(&reader, sizeof last.salt);
    last.time = pl_read_be(&reader, PL_TIME_SIZE);
    return last;
}

static pleach_status read_block(pl_graph *graph, pl_cursor *cursor)
{
    pl_event event = {.stamp = last_in_row(graph->object_key, pl_cursor_key(cursor))}, *added;
    op_list ops = {0};
    pl_bytes row;
    uint64_t position = 0;
    pleach_status rc = pl_cursor_value(&row, cursor);
    event.stamp.time = 0;
    for (pl_reader reader = pl_reader_of(row); reader.rest.size && rc == PLEACH_OK;) {
        event.offset = row.size - reader.rest.size;
        uint64_t first_word = pl_read_varint(&reader);
        event.parents.count = 0;
        rc = PL_PUSH(&event.parents, event.stamp);
        event.stamp.time += first_word >> 2;
        event.was_empty = first_word & 2;
        if (rc == PLEACH_OK && first_word & 1)
            rc = pl_stamps_read(&event.parents, &reader, event.stamp);
        if (rc == PLEACH_OK) rc = read_ops(&ops, &reader, &position);
        event.ops = ops.items;
        event.op_count = ops.count;
        if (rc == PLEACH_OK)
            rc = reader.failed || !(first_word >> 2) ? damaged()
                                                     : pl_graph_add(&added, graph, &event);
    }
    free(event.parents.items);
    free(ops.items);
    return rc;
}

/* Puts the cursor at the first block of `stamp`'s opening that ends no earlier, if there is one. */
static pleach_status seek_block(bool *found, pl_cursor *cursor, pl_bytes object_key, pl_stamp stamp)
{
    pl_buf key = {0};
    pleach_status rc = make_key(&key, object_key, &stamp);
    if (rc == PLEACH_OK) rc = pl_cursor_seek(cursor, pl_buf_bytes(&key));
    *found = rc == PLEACH_OK &&
             pl_cursor_within(cursor, pl_bytes_of(key.data, object_key.size + 1 + OPENING_SIZE));
    pl_buf_dispose(&key);
    return rc;
}

pleach_status pl_graph_load(pl_event **out, pl_graph *graph, pl_stamp stamp)
{
    pl_cursor cursor;
    bool found;
    if ((*out = pl_graph_known(graph, stamp))) return PLEACH_OK;
    pl_cursor_init(&cursor, graph->merge_history);
    pleach_status rc = seek_block(&found, &cursor, graph->object_key, stamp);
    if (found) rc = read_block(graph, &cursor);
    pl_cursor_dispose(&cursor);
    *out = pl_graph_known(graph, stamp);
    return rc;
}

static pleach_status seek_first_block(pl_buf *prefix, pl_cursor *cursor, pl_bytes object_key)
{
    PL_TRY(make_key(prefix, object_key, &end_of_time));
    prefix->size = object_key.size + 1;
    return pl_cursor_seek(cursor, pl_buf_bytes(prefix));
}

/* Replaces the block at the cursor by its events before `first`. */
static pleach_status cut_block(pl_draft *merge_history, pl_bytes object_key, pl_cursor *cursor,
                               pl_stamp first)
{
    pl_graph block = {.object_key = object_key};
    pl_stamp last = last_in_row(object_key, pl_cursor_key(cursor)), kept = {0};
    pl_bytes row;
    pleach_status rc = read_block(&block, cursor);
    if (rc == PLEACH_OK) rc = pl_cursor_value(&row, cursor);
    for (size_t i = 0; i < block.capacity && rc == PLEACH_OK; i++) {
        const pl_event *event = block.table[i];
        if (event && event->stamp.time >= first.time && event->offset < row.size)
            row.size = event->offset;
        if (event && event->stamp.time < first.time && event->stamp.time > kept.time)
            kept = event->stamp;
    }
    pl_graph_dispose(&block);
    if (rc == PLEACH_OK && kept.time) rc = put_row(merge_history, object_key, &kept, row);
    return rc == PLEACH_OK ? put_row(merge_history, object_key, &last, pl_bytes_of(NULL, 0)) : rc;
}

pleach_status pl_events_truncate(pl_draft *merge_history, pl_bytes object_key, pl_stamp first)
{
    pl_cursor cursor;
    pleach_status rc;
    bool found;
    pl_cursor_init(&cursor, &merge_history->tree);
    while ((rc = seek_block(&found, &cursor, object_key, first)) == PLEACH_OK && found)
        if ((rc = cut_block(merge_history, object_key, &cursor, first)) != PLEACH_OK) break;
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_events_drop(pl_draft *merge_history, pl_bytes object_key, uint64_t time)
{
    pl_cursor cursor;
    pl_buf prefix = {0}, key = {0};
    pl_cursor_init(&cursor, &merge_history->tree);
    pleach_status rc = seek_first_block(&prefix, &cursor, object_key);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, pl_buf_bytes(&prefix))) {
        pl_stamp last = last_in_row(object_key, pl_cursor_key(&cursor));
        if (last.time <= time) rc = put_row(merge_history, object_key, &last, pl_bytes_of(NULL, 0));
        /* The opening's other blocks are later still. */
        if (last.time > time) last.time = end_of_time.time - 1;
        if (rc == PLEACH_OK) rc = make_key(&key, object_key, &last);
        pl_buf_put_byte(&key, 0);
        if (rc == PLEACH_OK) rc = pl_buf_status(&key);
        if (rc == PLEACH_OK) rc = pl_cursor_seek(&cursor, pl_buf_bytes(&key));
    }
    pl_cursor_dispose(&cursor);
    pl_buf_dispose(&prefix);
    pl_buf_dispose(&key);
    return rc;
}
