#include "engine/sync/clock_sync.h"

#include "engine/merge/stored_clock.h"
#include "engine/sync/session_private.h"

void pl_clock_sync_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now)
{
    pl_clock_sync *sync = &session->clock_sync;
    if (!envelope->has_ordering_time) return;
    sync->heard = session->options.send_only ? 0 : envelope->ordering_time;
    sync->heard_at = now;
    sync->has_news |= envelope->clock_offset != sync->their_offset;
    sync->their_offset = envelope->clock_offset;
}

static pleach_status follow(pl_kv_txn *tx, void *heard)
{
    return pl_stored_clock_update(tx, *(const uint64_t *)heard);
}

static pleach_status copy_offset(pl_kv_txn *tx, void *offset)
{
    return pl_stored_clock_follow_bundle(tx, 0, *(const int64_t *)offset);
}

/* A reader could drive the writers' clocks to the end of their range with its time. Its offset can
 * only finish a jump that a commit has begun. */
static void follow_reader(pl_session *session, pl_view *view)
{
    pl_stored_clock own;
    bool moves = pl_stored_clock_read(&own, &view->tx, 0) == PLEACH_OK;
    int64_t before = own.clock.offset;
    pl_view_release(view);
    pl_ordering_clock_copy(&own.clock, session->clock_sync.their_offset);
    if (moves && own.clock.offset != before)
        (void)pl_store_write(session->store, copy_offset, &session->clock_sync.their_offset, NULL);
}

/* A failure must not stop the sync, and the peer will tell its time again. */
void pl_clock_sync_store(pl_session *session, uint64_t now)
{
    uint64_t heard = session->clock_sync.heard;
    pl_stored_clock own;
    pl_view *view;
    session->clock_sync.heard = 0;
    if (!heard || pl_view_open(&view, session->store) != PLEACH_OK) return;
    if (session->source.role == PLEACH_READER) {
        follow_reader(session, view);
        return;
    }
    heard += (now - session->clock_sync.heard_at) * 1000;
    bool moves = pl_stored_clock_read(&own, &view->tx, heard) == PLEACH_OK && own.is_unsaved;
    pl_view_release(view);
    if (moves) (void)pl_store_write(session->store, follow, &heard, NULL);
}

/* It rides on other messages, but for news, which may have one of its own now and then. The last
 * messages of a sync carry it, since only then does a newcomer know what to compare it with. */
pleach_status pl_clock_sync_say(pl_tick *tick)
{
    pl_clock_sync *sync = &tick->session->clock_sync;
    Pl__Wire__Envelope *envelope = &tick->message.envelope;
    pl_stored_clock own;
    bool may_interrupt = sync->has_news && tick->now >= sync->may_interrupt_at;
    if (!tick->message.has_content && !may_interrupt) return PLEACH_OK;
    PL_TRY(pl_stored_clock_read(&own, &tick->view->tx, 0));
    bool is_due = tick->now >= sync->due_at || envelope->finish || envelope->finished;
    if (!sync->has_news && own.clock.offset == sync->told_offset &&
        !(is_due && (sync->told_offset || sync->their_offset)))
        return PLEACH_OK;

    if (!tick->message.has_content) sync->may_interrupt_at = tick->now + PL_PING_MS;
    tick->message.has_content = true;
    envelope->has_ordering_time = envelope->has_clock_offset = true;
    envelope->ordering_time = own.time;
    envelope->clock_offset = sync->told_offset = own.clock.offset;
    sync->due_at = tick->now + PL_PING_MS;
    sync->has_news = false;
    return PLEACH_OK;
}
