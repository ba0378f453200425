#include "engine/records/record.h"

#include "engine/commit/run.h"

void pl_record_start(pl_buf *stream, pl_record_kind kind, size_t payload_size)
{
    pl_buf_put_varint(stream, payload_size + 1);
    pl_buf_put_byte(stream, (uint8_t)kind);
}

pleach_status pl_record_take(pl_bytes *out, pl_bytes *stream)
{
    pl_reader reader = pl_reader_of(*stream);
    uint64_t size = pl_read_varint(&reader);
    *out = pl_bytes_of(NULL, 0);
    if (reader.failed && stream->size < PL_MAX_VARINT) return PLEACH_OK;
    if (!size || size > PL_MAX_RECORD_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a record has an impossible size");
    if (size > reader.rest.size) return PLEACH_OK;
    *out = pl_read_bytes(&reader, size);
    *stream = reader.rest;
    return PLEACH_OK;
}
