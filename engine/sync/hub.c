#include "engine/sync/session_private.h"

#include <stdlib.h>

pleach_status pl_hub_new(pl_hub **out, pleach *store)
{
    *out = NULL;
    PL_TRY(pl_require_main(store));
    if (!(*out = calloc(1, sizeof **out))) return PL_NO_MEMORY();
    (*out)->store = store->store;
    return PLEACH_OK;
}

pleach_status pl_hub_track_presence(pl_hub *hub, bool is_lasting)
{
    return pl_presence_new(&hub->presence, pl_store_files(hub->store)->path,
                           pl_store_identity(hub->store)->curve_key, is_lasting);
}

void pl_hub_free(pl_hub *hub)
{
    if (!hub) return;
    pl_presence_free(hub->presence);
    free(hub->chains.items);
    free(hub->stuck_on.items);
    pl_version_dispose(&hub->version);
    pl_buf_dispose(&hub->own_ack);
    pl_version_dispose(&hub->floor_memo.below_own_tip);
    free(hub);
}

pleach_status pl_hub_refresh(pl_hub *hub, pl_view *view)
{
    uint64_t txn_id = pl_kv_txn_id(&view->tx);
    if (txn_id == hub->txn_id) return PLEACH_OK;
    hub->txn_id = 0;
    pl_buf_truncate(&hub->own_ack, 0);
    PL_TRY(pl_chains_load(&hub->chains, &view->tx));
    PL_TRY(pl_chains_version(&hub->version, &hub->chains, PL_MAIN));
    hub->txn_id = txn_id;
    return PLEACH_OK;
}

/* A slow answer is no reason to ask another peer over the same full link. A short round trip to
 * that peer meanwhile shows that its link is a different one. That is tried once. */
bool pl_hub_start_asking(pl_session *session, uint64_t now)
{
    pl_hub *hub = session->hub;
    bool is_taken = hub->asking && hub->asking != session && now < hub->asking_stalls_at;
    if (is_taken && session->peer_presence.was_quick_at < hub->asking_is_slow_at) return false;
    hub->asking = session;
    hub->asking_stalls_at = now + PL_STALL_MS + session->slack_ms;
    hub->asking_is_slow_at = is_taken ? PL_NEVER : now + PL_STALL_MS;
    hub->asking_bytes = 0;
    return true;
}

void pl_hub_note_progress(pl_session *session, size_t bytes, uint64_t now)
{
    pl_hub *hub = session->hub;
    if (hub->asking != session) return;
    hub->asking_stalls_at = now + PL_STALL_MS + session->slack_ms;
    if ((hub->asking_bytes += bytes) < PL_PIECE_SIZE || hub->asking_is_slow_at == PL_NEVER) return;
    hub->asking_is_slow_at = now + PL_STALL_MS;
    hub->asking_bytes = 0;
}

pl_stuck_peer *pl_hub_stuck_on_peer(const pl_session *session)
{
    const pl_hub *hub = session->hub;
    for (size_t i = 0; i < hub->stuck_on.count; i++)
        if (memcmp(hub->stuck_on.items[i].key, session->peer_key, PL_CURVE_KEY_SIZE) == 0)
            return &hub->stuck_on.items[i];
    return NULL;
}

pleach_status pl_hub_set_stuck_on_peer(pl_session *session, bool has_misfit)
{
    pl_stuck_peer *known = pl_hub_stuck_on_peer(session), added = {.has_misfit = has_misfit};
    if (known) known->has_misfit |= has_misfit;
    memcpy(added.key, session->peer_key, sizeof added.key);
    return known ? PLEACH_OK : PL_PUSH(&session->hub->stuck_on, added);
}

void pl_hub_clear_stuck_on_peer(pl_session *session)
{
    pl_hub *hub = session->hub;
    pl_stuck_peer *known = pl_hub_stuck_on_peer(session);
    if (known) *known = hub->stuck_on.items[--hub->stuck_on.count];
}

bool pl_hub_is_connected(const pl_hub *hub, const uint8_t key[PL_CURVE_KEY_SIZE])
{
    for (size_t i = 0; hub->presence && i < hub->presence->contacts.count; i++) {
        const pl_contact *contact = &hub->presence->contacts.items[i];
        if (contact->sessions && memcmp(contact->last_seen.key, key, PL_CURVE_KEY_SIZE) == 0)
            return true;
    }
    return false;
}
