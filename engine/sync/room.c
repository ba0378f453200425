#include "engine/sync/room.h"

#include "engine/dag/meta.h"
#include "engine/gc/horizon.h"
#include "engine/merge/old_values.h"
#include "engine/merge/protocol.h"
#include "engine/reconcile/resolution.h"
#include "engine/records/state_alone.h"
#include "engine/store/retention.h"
#include "engine/sync/session_private.h"
#include "storage/directory/reserve.h"

#define LOOK_EVERY_MS 1000

/* In bytes of commits: fewer are never worth a store's history, and more are far behind. */
#define LEAST_TO_SKIP ((uint64_t)64 << 10)
#define FAR_BEHIND ((uint64_t)16 << 20)

void pl_room_hear(pl_session *session, const Pl__Wire__Envelope *envelope)
{
    if (envelope->has_room)
        session->rooms.heard = (pl_room){envelope->room, envelope->may_skip != 0};
}

/* A branch would lose the history by which it merges. */
static pleach_status find_room(pl_room *out, pl_kv_txn *tx)
{
    pl_record branch;
    uint32_t days;
    *out = (pl_room){0};
    PL_TRY(pl_retention_days(&days, tx));
    if (days) return PLEACH_OK;

    PL_TRY(pl_room_left(&out->bytes, tx));
    PL_TRY(pl_meta_first(&branch, tx, PL_META_REF, pl_bytes_of(&(uint8_t){PL_BRANCH}, 1)));
    out->bytes |= 1;
    out->may_skip = !branch.value.data;
    return PLEACH_OK;
}

pleach_status pl_room_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_rooms *rooms = &session->rooms;
    Pl__Wire__Envelope *envelope = &tick->message.envelope;
    pl_room now;
    if (session->options.send_only ||
        (!envelope->want && (!envelope->have || tick->now < rooms->look_at)))
        return PLEACH_OK;

    rooms->look_at = tick->now + LOOK_EVERY_MS;
    PL_TRY(find_room(&now, &tick->view->tx));
    now.may_skip &= !rooms->refuses_to_skip;
    uint64_t said = rooms->said.bytes;
    uint64_t change = now.bytes > said ? now.bytes - said : said - now.bytes;
    if (change <= said / 8 && now.may_skip == rooms->said.may_skip) return PLEACH_OK;

    rooms->said = now;
    envelope->has_room = envelope->has_may_skip = true;
    envelope->room = now.bytes;
    envelope->may_skip = now.may_skip;
    return PLEACH_OK;
}

/* A member that lacks some of main may still write what needs the history. */
static pleach_status count_members_behind(size_t *out, pl_tick *tick)
{
    pl_horizon horizon;
    pleach_status rc = pl_horizon_find(&horizon, tick->session->store, &tick->view->tx, NULL);
    *out = 0;
    for (size_t i = 0; i < horizon.members.count; i++)
        *out += !pl_version_contains(&horizon.members.items[i].floor, &horizon.main.version);
    pl_horizon_dispose(&horizon);
    return rc;
}

/* A value takes room in its commit, in the state, and in the file of an unfinished transfer. */
static bool is_tight(const pl_room *room, uint64_t history)
{
    return history >= LEAST_TO_SKIP && history > room->bytes / 3;
}

static bool is_worth_weighing(const pl_room *room, uint64_t history)
{
    return is_tight(room, history) || (room->may_skip && history >= FAR_BEHIND);
}

/* Of two resolutions of the same writes the later stands, but one that is called collected passes
 * for a write. Two stores that are both short of room would resolve each other's for ever. */
static pleach_status are_only_resolutions(bool *out, pl_tick *tick, const pl_version *from)
{
    const pl_hub *hub = tick->session->hub;
    pl_pending_edits markers = {0};
    uint64_t writes = pl_chains_excess(&hub->chains, &hub->version, from);
    pleach_status rc = pl_resolutions_find(&markers, tick->view->state.types, &tick->view->tx, from,
                                           &hub->version);
    for (size_t i = 0; i < markers.all.count; i++)
        writes -=
            !i || pl_stamp_compare(markers.all.items[i].stamp, markers.all.items[i - 1].stamp);
    *out = !writes;
    pl_pending_dispose(&markers);
    return rc;
}

/* `live` is what the state alone takes in place of `history`. `own_lag` is 1 if the peer itself is
 * among the members that are behind. */
static pleach_status judge(pl_advice *out, pl_tick *tick, uint64_t history, uint64_t live,
                           size_t own_lag)
{
    const pl_room *room = &tick->session->rooms.heard;
    size_t behind = SIZE_MAX;
    unsigned protocol;
    PL_TRY(pl_protocol_of(&protocol, &tick->view->state.rows.tree));
    if (protocol < 2) return PLEACH_OK;

    if (is_tight(room, history) && (live <= history / 2 || history + live > room->bytes / 5 * 4))
        *out = PL_SHORT_OF_ROOM;
    else if (room->may_skip && history >= FAR_BEHIND && live <= history / 4)
        PL_TRY(count_members_behind(&behind, tick));
    if (behind <= own_lag) *out = PL_FAR_BEHIND;
    return PLEACH_OK;
}

pleach_status pl_advise_on_commits(pl_advice *out, pl_tick *tick, const pl_version *from)
{
    const pl_session *session = tick->session;
    uint64_t history, live;
    bool has_no_writes;
    *out = PL_TAKE_HISTORY;
    if (!session->rooms.heard.bytes) return PLEACH_OK;

    PL_TRY(pl_commits_weigh(&history, tick->view, from));
    if (!is_worth_weighing(&session->rooms.heard, history)) return PLEACH_OK;
    PL_TRY(are_only_resolutions(&has_no_writes, tick, from));
    if (has_no_writes) return PLEACH_OK;
    PL_TRY(pl_changes_weigh(&live, tick->view, from));
    PL_TRY(judge(out, tick, history, live, 1));
    /* The peer's own commits would not come here, and it could not merge them exactly. */
    if (*out == PL_FAR_BEHIND && session->options.send_only && session->haves.lacks_tips)
        *out = PL_TAKE_HISTORY;
    return PLEACH_OK;
}

static pleach_status advise_on_transfer(pl_advice *out, pl_tick *tick, pl_version *collected)
{
    const pl_session *session = tick->session;
    const pl_room *room = &session->rooms.heard;
    uint64_t history, live;
    bool would_cross = false;
    if (session->rooms.given && (session->rooms.given == PL_SHORT_OF_ROOM || room->may_skip)) {
        *out = session->rooms.given;
        return PLEACH_OK;
    }

    PL_TRY(pl_chains_version(collected, &session->hub->chains, PL_COLLECTED));
    PL_TRY(pl_commits_weigh(&history, tick->view, collected));
    PL_TRY(pl_old_values_weigh(&history, &tick->view->state.merge_history.tree));
    if (!is_worth_weighing(room, history)) return PLEACH_OK;
    if (session->haves.lacks_tips && !session->options.send_only)
        PL_TRY(are_only_resolutions(&would_cross, tick, collected));
    if (would_cross) return PLEACH_OK;
    PL_TRY(pl_state_weigh(&live, tick->view, room->bytes < history ? room->bytes : history));
    PL_TRY(judge(out, tick, history, live, 0));
    /* A store that comes back merges better with the history. */
    if (*out == PL_FAR_BEHIND && session->haves.theirs.count) *out = PL_TAKE_HISTORY;
    return PLEACH_OK;
}

pleach_status pl_advise_on_transfer(pl_advice *out, pl_tick *tick)
{
    pl_version collected = {0};
    *out = PL_TAKE_HISTORY;
    if (!tick->session->rooms.heard.bytes) return PLEACH_OK;

    pleach_status rc = advise_on_transfer(out, tick, &collected);
    pl_version_dispose(&collected);
    return rc;
}

pleach_status pl_advice_take(pl_session *session, pl_bytes *stream)
{
    pl_bytes record;
    PL_TRY(pl_record_take(&record, stream));
    if (record.size != 2 || (record.data[1] != PL_FAR_BEHIND && record.data[1] != PL_SHORT_OF_ROOM))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer's advice to take a snapshot is malformed");
    session->rooms.taken = (pl_advice)record.data[1];
    session->wants.needs_transfer = true;
    return PLEACH_OK;
}
