/* Syncing with another store on this machine: two sessions, back to back. */
#include "engine/sync/pull.h"

#include "engine/commit/clock.h"
#include "engine/group/group.h"
#include "engine/members/proof.h"
#include "engine/store/rows.h"
#include "engine/store/txn.h"
#include "engine/sync/session_private.h"

#include <stdlib.h>

/* Neither end can be lost, so the time between two exchanges must not look like silence. */
#define LONGEST_PAUSE_MS (PL_PING_MS / 2)

struct pleach_link {
    pleach *stores[2];
    pl_hub *hubs[2];
    pl_session *ends[2];
    uint64_t now, exchanged_at;
};

static pleach_status connect_ends(pleach_link *link, pl_session_options first,
                                  pl_session_options second)
{
    first.dialled = true;
    for (size_t i = 0; i < 2; i++) {
        PL_TRY(pl_hub_new(&link->hubs[i], link->stores[i]));
        PL_TRY(pl_session_new(&link->ends[i], link->hubs[i], i ? &second : &first, link->now));
    }
    return PLEACH_OK;
}

static void disconnect_ends(pleach_link *link)
{
    for (size_t i = 0; i < 2; i++) {
        pl_session_free(link->ends[i]);
        pl_hub_free(link->hubs[i]);
        link->ends[i] = NULL;
        link->hubs[i] = NULL;
    }
}

static bool pass_on(pleach_link *link, size_t from)
{
    pl_bytes message;
    bool any = false;
    for (; pl_session_next(&message, link->ends[from], link->now); any = true)
        pl_session_receive(link->ends[!from], message, link->now);
    return any;
}

/* Until both ends are quiet. Time stands still meanwhile. */
static pleach_status converse(pleach_link *link, const pleach_sync_options *options)
{
    pleach_sync_options chosen = PLEACH_SYNC_OPTIONS_INIT;
    const pl_session_state *first = &link->ends[0]->state, *second = &link->ends[1]->state;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, options));
    for (bool busy = true; busy;) {
        busy = pass_on(link, 0);
        busy |= pass_on(link, 1);
        if (chosen.on_progress && !chosen.on_progress(&first->progress, chosen.context))
            return PL_FAIL(PLEACH_ECANCELLED, "the sync was cancelled");
    }
    if (!second->ended_by_peer) PL_TRY(pl_failure_raise(&second->failure));
    return pl_failure_raise(&first->failure);
}

/* `other` as `judge` sees it, given its proof. PLEACH_EREFUSED if it is removed. */
static pleach_status judge_store(pl_source *out, pleach *judge, const pleach *other)
{
    pleach *snapshot;
    pl_buf proof = {0};
    pl_member member = {0};
    *out = (pl_source){.device = pl_store_identity(other->store)->device};
    PL_TRY(pl_durable_snapshot(&snapshot, other->store));
    pleach_status rc = pl_proof_write(&proof, snapshot->tree, NULL);
    pl_handle_release(snapshot);
    if (rc == PLEACH_OK) rc = pl_durable_snapshot(&snapshot, judge->store);
    if (rc == PLEACH_OK) {
        rc = pl_proof_judge(&member, snapshot->tree, &out->device, pl_buf_bytes(&proof));
        pl_handle_release(snapshot);
    }
    pl_buf_dispose(&proof);
    out->role = member.role;
    if (rc != PLEACH_OK || !member.removed) return rc;
    return PL_FAIL(PLEACH_EREFUSED, "'%s' has been removed from the group", member.name);
}

static pleach_status pull(pleach *store, pleach *source, const pleach_sync_options *options)
{
    pleach_link link = {.stores = {store, source}};
    pl_session_options receiving = {.once = true};
    PL_TRY(judge_store(&receiving.source, store, source));
    pleach_status rc = connect_ends(&link, receiving, (pl_session_options){.send_only = true});
    if (rc == PLEACH_OK) rc = converse(&link, options);
    if (rc == PLEACH_OK && !link.ends[0]->state.ended)
        rc = PL_FAIL(PLEACH_EPROTOCOL, "the pull did not come to an end");
    disconnect_ends(&link);
    return rc;
}

pleach_status pleach_pull(pleach *store, pleach *source, const pleach_sync_options *options)
{
    pl_source unused;
    PL_TRY(pleach_flush(store));
    PL_TRY(pleach_flush(source));
    PL_TRY(judge_store(&unused, source, store));
    return pull(store, source, options);
}

pleach_status pl_pull_into_group(pleach *store, pleach *source, const pleach_sync_options *options)
{
    pl_hash group;
    bool found;
    PL_TRY(pleach_flush(source));
    PL_TRY(pl_store_group(&group, &found, source->store));
    PL_TRY(pl_store_enter_group(store->store, group.bytes));
    return pull(store, source, options);
}

pleach_status pleach_clone_as(pleach *store, pleach *source, pleach_role role,
                              const pleach_sync_options *options)
{
    pl_hash own, theirs;
    bool has_own, has_theirs;
    pl_candidate self;
    pl_write write = {.own = true};
    PL_TRY(pl_role_check(role));
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_require_main(source));
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_store_group(&own, &has_own, store->store));
    PL_TRY(pl_store_group(&theirs, &has_theirs, source->store));
    if (has_own && memcmp(&own, &theirs, sizeof own) != 0)
        return PL_FAIL(PLEACH_EREFUSED, "the store belongs to another group");

    /* Before the source is judged, or two devices that have removed each other at protocol 1 could
     * never invite each other back. */
    PL_TRY(pl_store_candidate(&self, store->store));
    PL_TRY(pl_txn_begin(&write.txn, source->store));
    pleach_status rc = pl_require_role(write.txn, PLEACH_READER);
    if (rc == PLEACH_OK) rc = pl_member_add(write.txn, &self, role);
    PL_TRY(pl_write_end(&write, rc));
    return pl_pull_into_group(store, source, options);
}

pleach_status pleach_clone(pleach *store, pleach *source, const pleach_sync_options *options)
{
    return pleach_clone_as(store, source, PLEACH_ADMIN, options);
}

pleach_status pleach_link_open(pleach_link **out, pleach *a, pleach *b)
{
    *out = NULL;
    PL_TRY(pl_require_main(a));
    PL_TRY(pl_require_main(b));
    if (!(*out = malloc(sizeof **out))) return PL_NO_MEMORY();
    **out = (pleach_link){.stores = {a, b}};
    pl_store_retain(a->store);
    pl_store_retain(b->store);
    return PLEACH_OK;
}

static pleach_status exchange(pleach_link *link, const pleach_sync_options *options)
{
    uint64_t pause = pl_monotonic_ms() - link->exchanged_at;
    link->exchanged_at += pause;
    link->now += pause < LONGEST_PAUSE_MS ? pause : LONGEST_PAUSE_MS;
    PL_TRY(pleach_flush(link->stores[0]));
    PL_TRY(pleach_flush(link->stores[1]));
    if (!link->ends[0])
        PL_TRY(connect_ends(
            link,
            (pl_session_options){.peer_key = pl_store_identity(link->stores[1]->store)->curve_key,
                                 .shows_proof = true},
            (pl_session_options){.peer_key = pl_store_identity(link->stores[0]->store)->curve_key,
                                 .shows_proof = true}));
    PL_TRY(converse(link, options));
    for (size_t i = 0; i < 2; i++)
        pl_collect_unless_tended(link->stores[i]->store, 1);
    return pl_failure_raise(&link->ends[0]->state.refusal);
}

pleach_status pleach_link_exchange(pleach_link *link, const pleach_sync_options *options)
{
    if (!link) return PL_FAIL(PLEACH_EINVAL, "the link is NULL");
    PL_TRY(pl_refuse_if_inherited(link->stores[0]->store));
    pleach_status rc = exchange(link, options);
    if (rc != PLEACH_OK) disconnect_ends(link);
    return rc;
}

void pleach_link_close(pleach_link *link)
{
    if (!link || pl_store_is_inherited(link->stores[0]->store)) return;
    disconnect_ends(link);
    pl_store_release(link->stores[0]->store);
    pl_store_release(link->stores[1]->store);
    free(link);
}
