/* Syncing with another store on this machine: two sessions, back to back. */
#include "engine/session.h"

typedef struct end {
    pl_hub *hub;
    pl_session *session;
} end;

static pleach_status open_end(end *out, pleach *store, pl_session_options options)
{
    PL_TRY(pl_hub_new(&out->hub, store));
    return pl_session_new(&out->session, out->hub, &options, 0);
}

/* Time stands still: neither side can be lost, and neither needs to rest. */
static bool pass_on(pl_session *from, pl_session *to)
{
    pl_bytes message;
    bool any = false;
    for (; pl_session_next(&message, from, 0); any = true)
        pl_session_receive(to, message, 0);
    return any;
}

static pleach_status converse(pl_session *taker, pl_session *giver,
                              const pleach_sync_options *options)
{
    for (bool busy = true; busy;) {
        busy = pass_on(taker, giver);
        busy |= pass_on(giver, taker);
        if (options->on_progress && !options->on_progress(&taker->state.progress, options->context))
            return PL_FAIL(PLEACH_ECANCELLED, "the pull was cancelled");
    }
    if (!giver->state.ended_by_peer) PL_TRY(pl_failure_raise(&giver->state.failure));
    if (!taker->state.ended) return PL_FAIL(PLEACH_EPROTOCOL, "the pull did not come to an end");
    return pl_failure_raise(&taker->state.failure);
}

static pleach_status refuse_if_removed(pleach *judge, const pleach *other)
{
    pleach *snapshot;
    pl_member member;
    PL_TRY(pl_durable_snapshot(&snapshot, judge->store));
    pleach_status rc = pl_member_by_key(&member, snapshot->tree, other->store->identity.curve_key);
    pl_handle_release(snapshot);
    if (rc != PLEACH_OK || !member.removed) return rc;
    return PL_FAIL(PLEACH_EREFUSED, "'%s' has been removed from the group", member.name);
}

static pleach_status pull(pleach *store, pleach *source, const pleach_sync_options *options)
{
    pleach_sync_options chosen = PLEACH_SYNC_OPTIONS_INIT;
    end taker = {0}, giver = {0};
    PL_TRY(pl_options_read(&chosen, sizeof chosen, options));
    pleach_status rc = open_end(&taker, store, (pl_session_options){.dialled = true, .once = true});
    if (rc == PLEACH_OK) rc = open_end(&giver, source, (pl_session_options){.send_only = true});
    if (rc == PLEACH_OK) rc = converse(taker.session, giver.session, &chosen);
    pl_session_free(taker.session);
    pl_session_free(giver.session);
    pl_hub_free(taker.hub);
    pl_hub_free(giver.hub);
    return rc;
}

pleach_status pleach_pull(pleach *store, pleach *source, const pleach_sync_options *options)
{
    PL_TRY(pleach_flush(store));
    PL_TRY(pleach_flush(source));
    PL_TRY(refuse_if_removed(store, source));
    PL_TRY(refuse_if_removed(source, store));
    return pull(store, source, options);
}

pleach_status pleach_clone(pleach *store, pleach *source, const pleach_sync_options *options)
{
    pl_hash own, theirs;
    bool has_own, has_theirs;
    pl_candidate self;
    pl_write write;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_require_main(source));
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_store_group(&own, &has_own, store->store));
    PL_TRY(pl_store_group(&theirs, &has_theirs, source->store));
    if (has_own && memcmp(&own, &theirs, sizeof own) != 0)
        return PL_FAIL(PLEACH_EREFUSED, "the store belongs to another group");
    PL_TRY(pl_store_candidate(&self, store->store));
    PL_TRY(pl_write_begin(&write, source));
    PL_TRY(pl_write_end(&write, pl_member_add(write.txn, &self)));
    PL_TRY(pleach_flush(source));
    PL_TRY(pl_store_enter_group(store->store, theirs.bytes));
    return pull(store, source, options);
}
