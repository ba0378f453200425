#include "types/object/timed_value.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/object/value.h"

#define HAS_OFFSET 0x80 /* No value starts with it. */

pl_bytes pl_timed_value_split(int64_t *offset, pl_bytes timed)
{
    pl_reader reader = pl_reader_of(timed);
    uint64_t found = pl_read_byte(&reader) == HAS_OFFSET ? pl_read_varint(&reader) : 0;
    if (reader.failed) found = 0;
    if (offset) *offset = (int64_t)pl_unzigzag(found);
    return found ? reader.rest : timed;
}

bool pl_timed_value_is_valid(pl_bytes timed)
{
    return pl_value_is_valid(pl_timed_value_split(NULL, timed));
}

pleach_status pl_timed_row_create(pleach *txn, pl_bytes key, pl_bytes encoded)
{
    int64_t offset = txn->txn.commit.offset;
    if (!offset || pl_txn_is_once(txn)) return pl_row_create(txn, key, encoded);
    pl_buf timed = {0};
    pl_buf_put_byte(&timed, HAS_OFFSET);
    pl_buf_put_varint(&timed, pl_zigzag((uint64_t)offset));
    pl_buf_put_bytes(&timed, encoded);
    pleach_status rc = pl_buf_status(&timed);
    if (rc == PLEACH_OK) rc = pl_row_create(txn, key, pl_buf_bytes(&timed));
    pl_buf_dispose(&timed);
    return rc;
}
