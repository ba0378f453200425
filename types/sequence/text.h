/* What the files of the text type share. */
#ifndef PL_SEQUENCE_TEXT_H
#define PL_SEQUENCE_TEXT_H

#include "types/object/object.h"
#include "types/sequence/edit.h"

#include <pleach/sequences.h>

typedef struct pl_text {
    pl_object object;
    pl_rope rope;
} pl_text;

/* After success, finish with pl_object_end(). Also for lists. */
pleach_status pl_text_read(pl_text *text, pleach *db, const char *path, pleach_type type);
pleach_status pl_text_write(pl_text *text, pleach *db, const char *path, pleach_type type);

pleach_status pl_unit_check(pleach_unit unit);
pleach_status pl_text_locate(pl_span *out, const pl_rope *rope, pleach_unit unit, uint64_t offset);

/* Whether the heads in `db` name its texts' contents, which they do not in the midst of an event.
 */
static inline bool pl_texts_are_at_rest(const pleach *db)
{
    return !db->txn.has_operations;
}

#endif
