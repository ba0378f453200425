/* The counter: a cell for each writer, and the sum of them all.
 *
 *   concurrent       outcome
 *   add, add         both count
 *   mul, add         the multiplication counts as the add that it amounted to
 *   add, remove      the add that the removal did not see is left
 *   remove, remove   what either saw is taken off, once */
#include "types/scalar/counter.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/object.h"
#include "types/scalar/cell.h"
#include "types/scalar/cell_states.h"

static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    *valid = row_key.size == PL_CELL_KEY_SIZE ? pl_cell_is_valid(value)
                                              : row_key.size == PL_AMOUNT_KEY_SIZE && !value.size;
    return PLEACH_OK;
}

const pl_type pl_counter_type = {.check_row = check_row,
                                 .merge = pl_cell_merge_three,
                                 .cell_key_size = PL_CELL_KEY_SIZE,
                                 .merge_states = pl_cell_merge_states,
                                 .keep = pl_cell_keep};

void pl_amount_key_write(pl_buf *out, uint64_t amount)
{
    pl_buf_put_byte(out, 0);
    pl_buf_put_be(out, amount, sizeof amount);
}

uint64_t pl_amount_key_read(pl_bytes row_key)
{
    pl_reader reader = pl_reader_of(row_key);
    (void)pl_read_byte(&reader);
    return pl_read_be(&reader, sizeof(uint64_t));
}

static pleach_status sum_cells(uint64_t *out, pl_object *counter)
{
    pl_bytes cell;
    for (*out = 0; pl_cursor_within(counter->cursor, pl_object_prefix(counter));) {
        PL_TRY(pl_cursor_value(&cell, counter->cursor));
        pl_bytes row_key =
            pl_bytes_after(pl_cursor_key(counter->cursor), pl_object_prefix(counter).size);
        *out +=
            row_key.size == PL_CELL_KEY_SIZE ? pl_cell_total(cell) : pl_amount_key_read(row_key);
        PL_TRY(pl_cursor_next(counter->cursor));
    }
    return PLEACH_OK;
}

pleach_status pl_counter_add_at(pleach *txn, pl_buf *prefix, uint64_t amount)
{
    const pl_commit *commit = &txn->txn.commit;
    pl_bytes cell;
    pl_buf_put_be(prefix, commit->id.writer, PL_CELL_KEY_SIZE);
    PL_TRY(pl_buf_status(prefix));
    PL_TRY(pl_cursor_get(&cell, &txn->cursor, pl_buf_bytes(prefix)));
    PL_TRY(pl_cell_add(&txn->value, cell, (pl_dot){commit->id.sequence, commit->salt}, amount));
    return pl_row_change(txn, pl_buf_bytes(prefix), cell, pl_buf_bytes(&txn->value));
}

static pleach_status add(pl_object *counter, uint64_t amount)
{
    PL_TRY(pl_object_make_parents(counter));
    if (!pl_txn_is_once(counter->db)) return pl_counter_add_at(counter->db, counter->key, amount);
    pl_amount_key_write(counter->key, amount);
    PL_TRY(pl_buf_status(counter->key));
    return pl_row_create(counter->db, pl_buf_bytes(counter->key), pl_bytes_of(NULL, 0));
}

pleach_status pleach_counter_add(pleach *db, const char *path, int64_t amount)
{
    pl_object counter;
    PL_TRY(pl_object_write(&counter, db, path, PLEACH_COUNTER));
    return pl_object_end(&counter, add(&counter, (uint64_t)amount));
}

pleach_status pleach_counter_mul(pleach *db, const char *path, int64_t factor)
{
    pl_object counter;
    uint64_t total;
    PL_TRY(pl_object_write(&counter, db, path, PLEACH_COUNTER));
    pleach_status rc = sum_cells(&total, &counter);
    if (rc == PLEACH_OK) rc = add(&counter, total * (uint64_t)factor - total);
    return pl_object_end(&counter, rc);
}

pleach_status pleach_counter_get(int64_t *out, pleach *db, const char *path)
{
    pl_object counter;
    uint64_t total;
    *out = 0;
    PL_TRY(pl_object_read(&counter, db, path, PLEACH_COUNTER));
    pleach_status rc = sum_cells(&total, &counter);
    if (rc == PLEACH_OK) *out = (int64_t)total;
    return pl_object_end(&counter, rc);
}
