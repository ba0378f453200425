/* Resuming a record that a connection left unfinished. The receiver spools what has come of it,
 * and lists what it has spooled in each Want. In place of such a beginning, the sender puts a
 * PL_RECORD_RESUME, which the receiver replaces by the bytes that it stands for. */
#ifndef PL_SYNC_RESUME_H
#define PL_SYNC_RESUME_H

#include "engine/records/record.h"
#include "engine/sync/tick.h"
#include "storage/directory/spool.h"

/* Records that a connection left unfinished, here or at the peer. */
typedef struct pl_resume {
    pl_spool_files theirs, listed; /* In the peer's latest Want, and in this side's. */
    pl_spool_file file;            /* Of the first record of the receiver; size 0 if it has none. */
    uint64_t spool_at;             /* 0 unless some of that record has yet to be spooled. */
    bool is_resumed, has_cleared;
} pl_resume;

pleach_status pl_resume_hear(pl_session *session, const Pl__Wire__Want *want);
pleach_status pl_resume_say(pl_tick *tick); /* After pl_wants_say(). */

/* If the peer has a beginning of the payload, adds a PL_RECORD_RESUME to the sender, and gives the
 * beginning's size. Otherwise 0. */
size_t pl_resume_put(pl_session *session, pl_record_kind kind, pl_bytes payload);

/* Writes the stream that a PL_RECORD_RESUME's payload, and the `rest` after it, stand for. */
pleach_status pl_resume_expand(pl_buf *out, pl_session *session, pl_bytes payload, pl_bytes rest);

/* Spools the receiver's unfinished record if that is due, as it always is at PL_NEVER. */
void pl_resume_spool(pl_session *session, uint64_t now);

/* Before and after storing the receiver's first record. The second gives the status to go on
 * with. */
void pl_resume_make_room(pl_session *session);
pleach_status pl_resume_finish(pl_session *session, pleach_status stored);

#endif
