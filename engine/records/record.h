/* Records: the units in which commits, state transfers and acknowledgements leave a store and enter
 * one, by a session or by a bundle. In a stream, each is its size, its kind and its payload. */
#ifndef PL_RECORDS_RECORD_H
#define PL_RECORDS_RECORD_H

#include "storage/base/bytes.h"

typedef enum pl_record_kind {
    PL_RECORD_RUN = 1,
    PL_RECORD_MANIFEST,
    PL_RECORD_OBJECT,  /* The body of the next one that was asked for. */
    PL_RECORD_OLD_RUN, /* Of a state transfer's history. */
    PL_RECORD_RESUME,  /* A session replaces it by the record that it continues. */
    PL_RECORD_COMPRESSED_OBJECT,
    PL_RECORD_ADVICE = 10, /* In place of commits: ask for the state alone. */

    /* A session's stream has neither of these, so their numbers are no part of a format. */
    PL_RECORD_NAMED_OBJECT = 0xF0, /* Its id and its body, after all that it refers to. */
    PL_RECORD_ACK
} pl_record_kind;

/* Appends all of a record but its payload. */
void pl_record_start(pl_buf *stream, pl_record_kind kind, size_t payload_size);

/* Takes the next record off `stream`, with its kind for the first byte. `out` is empty unless all
 * of it is there. */
pleach_status pl_record_take(pl_bytes *out, pl_bytes *stream);

#endif
