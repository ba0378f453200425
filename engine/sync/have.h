/* Who holds what. Each side announces the tips of its writers, and how far it has collected. */
#ifndef PL_SYNC_HAVE_H
#define PL_SYNC_HAVE_H

#include "engine/sync/tick.h"

/* Who holds what, as told by Have. */
typedef struct pl_haves {
    uint64_t epoch; /* The store's, as announced. */
    pl_version announced, announced_cuts;
    bool has_announced, owes_have;
    uint64_t have_due_at; /* 0 unless one is being put off. */
    pl_peer_commits unsent;
    pl_id announced_state;

    pl_peer_commits incoming; /* Parts of a Have. */
    pl_peer_commits theirs;
    pl_version confirmed; /* What is here and known to be there. */
    pl_id their_state;
    bool is_reader; /* The peer, as it sees itself. */
    uint64_t haves_heard;
    bool must_look;
    uint64_t looked_at; /* The transaction id at which `theirs` was last looked up. */
    bool lacks_tips, lacks_cuts, has_lacked_cuts;
    bool may_lack_resolution;
    bool differs, has_differed; /* The commits are the same, and the states are not. */
    bool caught_up;             /* All that the peer had at the start is here. */
} pl_haves;

pleach_status pl_haves_hear(pl_session *session, const Pl__Wire__Have *have);
pleach_status pl_haves_update(pl_tick *tick);
pleach_status pl_haves_say(pl_tick *tick);

/* Whether the peer may have yet to hear that a commit which it lacks has been collected. */
bool pl_haves_owe_cuts(const pl_session *session);

/* Whether the store lacks, or has lacked in this session, a commit that the peer has collected.
 * What the peer sends may then not fit, through no fault of its own. */
pleach_status pl_haves_are_behind(bool *out, pl_session *session);

/* Whether the peer holds `version`, where this store refuses some of its commits. A tip that is
 * not here cannot be looked up, so it counts for the writer's earlier commits. */
bool pl_haves_seem_to_cover(const pl_haves *haves, const pl_version *version);

/* Looks up those of the peer's commits that were not here, and confirms those that are. */
pleach_status pl_haves_confirm(pl_tick *tick, pl_peer_commits *commits);

#endif
