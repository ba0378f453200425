/* The sessions of one store, which take turns to ask for commits so that each arrives once. */
#ifndef PL_SYNC_HUB_H
#define PL_SYNC_HUB_H

#include "engine/store/handle.h"
#include "engine/sync/session.h"

pleach_status pl_hub_new(pl_hub **out, pleach *store);
void pl_hub_free(pl_hub *hub); /* After its sessions. */

/* Has the hub note whom its sessions meet, for pleach_info_get(). One that `is_lasting` also shows
 * them as connected, and learns from them who else is online. Call it before the first session. */
pleach_status pl_hub_track_presence(pl_hub *hub, bool is_lasting);

/* Whether a hub that tracks presence has a greeted session with the holder of `key`. */
bool pl_hub_is_connected(const pl_hub *hub, const uint8_t key[PL_CURVE_KEY_SIZE]);

#define PL_STALL_MS 2000 /* After this, another peer is asked as well. */

/* A peer whose commits have needed a state transfer. */
typedef struct pl_stuck_peer {
    uint8_t key[PL_CURVE_KEY_SIZE];
    bool has_misfit; /* One was made on a state that has diverged from this. */
} pl_stuck_peer;

pleach_status pl_hub_refresh(pl_hub *hub, pl_view *view);

/* The first gives NULL if the hub is not stuck on the session's peer. */
pl_stuck_peer *pl_hub_stuck_on_peer(const pl_session *session);
pleach_status pl_hub_set_stuck_on_peer(pl_session *session, bool has_misfit);
void pl_hub_clear_stuck_on_peer(pl_session *session);

/* Whether the session may ask now. If so, the others wait for it. */
bool pl_hub_start_asking(pl_session *session, uint64_t now);
void pl_hub_note_progress(pl_session *session, size_t bytes, uint64_t now);

#endif
