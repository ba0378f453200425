#include "engine/commit/label.h"

#include "engine/commit/device.h"

/* In a row id's index. No commit can make that many rows. */
#define INDEX_BITS 31
#define DERIVED ((uint32_t)1 << INDEX_BITS)

#define FIRST_DERIVED_NUMBER ((uint64_t)1 << 61)

pl_row_id pl_derived_row_id(pl_label label)
{
    return (pl_row_id){label.time, label.action, (uint32_t)(label.number >> INDEX_BITS),
                       (uint32_t)label.number | DERIVED};
}

pl_label pl_label_of_row(pl_bytes encoded_row_id)
{
    pl_row_id id;
    if (!encoded_row_id.size || pl_row_id_decode(&id, encoded_row_id) != PLEACH_OK ||
        id.index < DERIVED)
        return (pl_label){0};
    return (pl_label){id.writer, (uint64_t)id.salt << INDEX_BITS | (id.index - DERIVED), id.time};
}

void pl_label_write(pl_buf *out, pl_label label)
{
    pl_buf_put_be(out, label.action, sizeof label.action);
    pl_buf_put_varint(out, label.number);
    pl_buf_put_varint(out, label.time);
}

pl_label pl_label_read(pl_reader *reader)
{
    pl_label label = {.action = pl_read_be(reader, sizeof label.action)};
    label.number = pl_read_varint(reader);
    label.time = pl_read_varint(reader);
    if (!label.action || label.number >= PL_LABEL_NUMBERS) reader->failed = true;
    return label;
}

static uint64_t derive(uint8_t kind, uint64_t from, pl_bytes more)
{
    uint8_t start[1 + sizeof from] = {kind}, hash[PLEACH_HASH_SIZE];
    pl_store_be(start + 1, from, sizeof from);
    pl_hash_pair(hash, pl_bytes_of(start, sizeof start), more);
    return pl_load_be(hash, sizeof from);
}

uint64_t pl_action_derive(pl_action_kind kind, uint64_t from, pl_bytes more)
{
    uint64_t action = derive((uint8_t)kind, from, more);
    return action ? action : 1;
}

uint64_t pl_action_of_commit(pl_stamp stamp)
{
    uint8_t rest[PL_TIME_SIZE + sizeof stamp.salt];
    pl_store_be(rest, stamp.time, PL_TIME_SIZE);
    pl_store_be(rest + PL_TIME_SIZE, stamp.salt, sizeof stamp.salt);
    return pl_action_derive(PL_OF_COMMIT, stamp.writer, pl_bytes_of(rest, sizeof rest));
}

uint64_t pl_number_derive(uint64_t from, pl_bytes more)
{
    return FIRST_DERIVED_NUMBER + derive('n', from, more) % FIRST_DERIVED_NUMBER;
}
