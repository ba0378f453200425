/* Keystrokes come in runs. While the edits of one text adjoin, they are gathered into a single
 * replacement, which reaches the rope only when something else needs the drafts.
 *
 * In a transaction the replacement is one edit of its commit. On a buffered store each keystroke
 * is a commit at once, and only the drafts lag behind. */
#ifndef PL_SEQUENCE_KEYSTROKES_H
#define PL_SEQUENCE_KEYSTROKES_H

#include "storage/tree/rope.h"

#include <pleach/engine.h>

/* Call after an ordinary edit of the text at `path`, so that the next may be taken quickly. */
void pl_keystrokes_open(pleach *txn, const char *path, pl_bytes object_key, const pl_rope *rope);

typedef struct pl_keystroke {
    bool counts_code_points; /* Other units are taken only while they are the same thing. */
    uint64_t at, removed;
    pl_bytes inserted; /* Valid UTF-8. */
} pl_keystroke;

/* Leaves `*taken` false if the edit has to go the ordinary way, as any that is refused does. */
pleach_status pl_keystrokes_take(bool *taken, pleach *db, const char *path,
                                 const pl_keystroke *edit);

#endif
