/* Keystrokes come in runs. While the edits of one text adjoin, they are gathered into a single
 * replacement, which reaches the rope only when something else needs the drafts.
 *
 * In a transaction the replacement is one edit of its commit. On a buffered store each keystroke
 * is a commit at once, and only the drafts lag behind. */
#ifndef PL_SEQUENCE_KEYSTROKES_H
#define PL_SEQUENCE_KEYSTROKES_H

#include "engine/commit/delta.h"
#include "storage/tree/rope.h"
#include "types/sequence/egwalker/events.h"

typedef struct pl_store pl_store;

/* Starts as {0}. */
typedef struct pl_keystrokes {
    bool is_open; /* Any other write ends it. */
    pl_buf path, object_key;
    pl_span length; /* In code points and bytes, with the replacement. Bytes may be too many. */

    /* `removed` code points of the rope, from `at` on, give way to `inserted`. */
    uint64_t at, removed, inserted_count;
    pl_buf inserted;

    /* Between transactions. */
    pl_stamp latest;
    bool has_commits; /* Which the drafts lack. */
    pl_buf parents, removed_text, splice, edits;
    pl_delta delta;
} pl_keystrokes;

void pl_keystrokes_dispose(pl_keystrokes *keystrokes);
void pl_keystrokes_discard(pl_keystrokes *keystrokes); /* With its transaction. */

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

/* These bring the drafts up to date. A failure of the first spoils the transaction. The second
 * needs the store's mutex, and changes nothing if it fails. */
pleach_status pl_keystrokes_catch_up_in(pleach *txn);
pleach_status pl_keystrokes_catch_up(pl_store *store);

#endif
