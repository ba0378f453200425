#include "engine/merge/member_rows.h"
#include "engine/sync/session_private.h"

#include <stdlib.h>

static int by_writer(const void *a, const void *b)
{
    uint64_t first = ((const pl_peer_commit *)a)->stub.id.writer;
    uint64_t second = ((const pl_peer_commit *)b)->stub.id.writer;
    return (first > second) - (first < second);
}

pleach_status pl_haves_hear(pl_session *session, const Pl__Wire__Have *have)
{
    pl_haves *haves = &session->haves;
    pl_peer_commits *incoming = &haves->incoming, *theirs = &haves->theirs;
    PL_TRY(pl_message_read_stubs(incoming, have->stubs, have->n_stubs));
    if (!have->has_state) return PLEACH_OK;
    PL_TRY(pl_wire_copy(&haves->their_state, sizeof haves->their_state, have->state));
    size_t announced = incoming->count;
    if (announced) qsort(incoming->items, announced, sizeof(pl_peer_commit), by_writer);
    for (size_t i = 0; i < theirs->count; i++)
        if (!announced || !bsearch(&theirs->items[i], incoming->items, announced,
                                   sizeof(pl_peer_commit), by_writer))
            PL_TRY(PL_PUSH(incoming, theirs->items[i]));
    pl_peer_commits spent = *theirs;
    *theirs = *incoming;
    *incoming = (pl_peer_commits){spent.items, 0, spent.capacity};
    haves->must_look = true;
    haves->is_reader = have->is_reader;
    haves->haves_heard++;
    session->receiver.goes_on = false;
    return PLEACH_OK;
}

pleach_status pl_haves_are_behind(bool *out, pl_session *session)
{
    pl_haves *haves = &session->haves;
    pl_kv_txn tx;
    pleach_status rc = pl_kv_begin_read(&tx, pl_store_kv(session->store));
    for (size_t i = 0; i < haves->theirs.count && rc == PLEACH_OK; i++) {
        pl_found found = {.is_shared = true};
        if (haves->theirs.items[i].is_cut)
            rc = pl_dag_find_stub(&found, &tx, &haves->theirs.items[i].stub);
        haves->has_lacked_cuts |= !found.is_shared;
    }
    pl_kv_txn_end(&tx);
    *out = haves->has_lacked_cuts;
    return rc;
}

pleach_status pl_haves_confirm(pl_tick *tick, pl_peer_commits *commits)
{
    pl_session *session = tick->session;
    for (size_t i = 0; i < commits->count; i++) {
        pl_peer_commit *commit = &commits->items[i];
        pl_found found;
        if (commit->is_here) continue;
        PL_TRY(pl_dag_find_stub(&found, &tick->view->tx, &commit->stub));
        if ((commit->is_here = found.is_shared))
            PL_TRY(pl_chains_raise(&session->haves.confirmed, &session->hub->chains, found.place));
    }
    return PLEACH_OK;
}

bool pl_haves_seem_to_cover(const pl_haves *haves, const pl_version *version)
{
    for (size_t i = 0; i < version->count; i++) {
        pl_place place = version->items[i];
        bool is_held = pl_version_has(&haves->confirmed, place);
        for (size_t t = 0; t < haves->theirs.count && !is_held; t++) {
            const pl_peer_commit *tip = &haves->theirs.items[t];
            is_held = !tip->is_here && tip->stub.id.writer == place.writer &&
                      tip->stub.id.sequence >= place.sequence;
        }
        if (!is_held) return false;
    }
    return true;
}

static pleach_status compare_states(pl_session *session, const pl_id *own)
{
    pl_haves *haves = &session->haves;
    haves->differs = !pl_id_equal(&haves->their_state, own);
    session->state.synced |= !haves->differs;
    session->state.progress.healed |= haves->has_differed && !haves->differs;
    haves->has_differed |= haves->differs;
    if (!haves->differs || session->peer_is_current) return PLEACH_OK;
    return PL_FAIL(PLEACH_EDIVERGED, "two peers hold the same commits but different states: they "
                                     "heal once both run a newer Pleach");
}

pleach_status pl_haves_update(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_haves *haves = &session->haves;
    if (!haves->must_look && haves->looked_at == session->hub->txn_id) return PLEACH_OK;
    /* A state transfer may change the state without a new commit. */
    haves->has_announced &= haves->epoch == tick->view->target.epoch;
    haves->epoch = tick->view->target.epoch;
    haves->must_look = haves->lacks_cuts = haves->lacks_tips = false;
    haves->may_lack_resolution = haves->differs = false;
    haves->looked_at = session->hub->txn_id;
    PL_TRY(pl_haves_confirm(tick, &haves->theirs));
    for (size_t i = 0; i < haves->theirs.count; i++) {
        const pl_peer_commit *commit = &haves->theirs.items[i];
        if (commit->is_here) continue;
        *(commit->is_cut ? &haves->lacks_cuts : &haves->lacks_tips) = true;
        haves->may_lack_resolution |= commit->stub.id.sequence == 1;
    }
    haves->has_lacked_cuts |= haves->lacks_cuts;
    if (!haves->haves_heard || haves->lacks_tips) return PLEACH_OK;
    haves->caught_up = true;
    if (!pl_version_contains(&haves->confirmed, &session->hub->version)) return PLEACH_OK;
    return compare_states(session, &tick->view->target.root);
}

static bool has_new_tip(const pl_haves *haves, const pl_chain *chain)
{
    return !pl_version_has(&haves->announced, pl_chain_place(chain, chain->shared.id.sequence));
}

/* A peer that has been put back to a backup may be asking for what has just been collected. */
static bool has_new_cut(const pl_haves *haves, const pl_chain *chain)
{
    pl_place cut = pl_chain_place(chain, chain->cut.id.sequence);
    return !pl_version_has(&haves->announced_cuts, cut) && !pl_version_has(&haves->confirmed, cut);
}

bool pl_haves_owe_cuts(const pl_session *session)
{
    const pl_chains *chains = &session->hub->chains;
    bool owes = session->haves.owes_have;
    for (size_t i = 0; i < chains->count && !owes; i++)
        owes = has_new_cut(&session->haves, &chains->items[i]);
    return owes;
}

static pleach_status queue_writer(pl_haves *haves, const pl_chain *first, const pl_chain *end)
{
    bool changed = false;
    for (const pl_chain *chain = first; chain < end; chain++)
        changed |= has_new_tip(haves, chain) || has_new_cut(haves, chain);
    for (const pl_chain *chain = first; changed && chain < end; chain++) {
        PL_TRY(pl_version_raise(&haves->announced_cuts,
                                pl_chain_place(chain, chain->cut.id.sequence)));
        if (chain->shared.id.sequence)
            PL_TRY(PL_PUSH(&haves->unsent, ((pl_peer_commit){.stub = chain->shared})));
        if (chain->cut.id.sequence)
            PL_TRY(PL_PUSH(&haves->unsent, ((pl_peer_commit){.stub = chain->cut, .is_cut = true})));
    }
    return PLEACH_OK;
}

typedef enum urgency {
    NO_NEWS,
    CAN_WAIT,
    AT_ONCE
} urgency;

/* What the peer gets from where it comes from can wait: told at once, it would ask for a second
 * copy. A Want needs a Have before it, though. */
static urgency weigh_news(const pl_session *session)
{
    const pl_haves *haves = &session->haves;
    const pl_chains *chains = &session->hub->chains;
    urgency most = haves->has_announced ? NO_NEWS : AT_ONCE;
    for (size_t i = 0; i < chains->count && most != AT_ONCE; i++) {
        const pl_chain *chain = &chains->items[i];
        if (has_new_cut(haves, chain))
            most = AT_ONCE;
        else if (has_new_tip(haves, chain))
            most = !haves->lacks_tips && pl_session_presence_has_neighbour(&session->peer_presence,
                                                                           &chain->device)
                       ? CAN_WAIT
                       : AT_ONCE;
    }
    return most;
}

static pleach_status queue_have(pl_tick *tick, uint64_t due_at)
{
    const pl_hub *hub = tick->session->hub;
    const pl_chain *chains = hub->chains.items;
    pl_haves *haves = &tick->session->haves;
    urgency news = weigh_news(tick->session);
    if (!due_at) due_at = tick->now + pl_announce_delay(tick->session);
    if (news == CAN_WAIT && tick->now < due_at) haves->have_due_at = due_at;
    if (news == NO_NEWS || haves->have_due_at) return PLEACH_OK;
    for (size_t first = 0, end = 0; first < hub->chains.count; first = end) {
        while (end < hub->chains.count && chains[end].tip.id.writer == chains[first].tip.id.writer)
            end++;
        PL_TRY(queue_writer(haves, chains + first, chains + end));
    }
    if (!haves->has_announced) PL_TRY(pl_version_copy(&tick->session->goal, &hub->version));
    haves->announced_state = tick->view->target.root;
    haves->has_announced = haves->owes_have = true;
    return pl_version_copy(&haves->announced, &hub->version);
}

pleach_status pl_haves_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_haves *haves = &session->haves;
    uint64_t due_at = haves->have_due_at;
    haves->have_due_at = 0;
    /* Announcing what is still being pushed would have the peer ask for it again. */
    if (pl_sender_is_pushing(&session->sender)) return PLEACH_OK;
    if (!haves->owes_have) PL_TRY(queue_have(tick, due_at));
    if (!haves->owes_have) return PLEACH_OK;
    Pl__Wire__Have *have = pl_message_part(&tick->message, &pl__wire__have__descriptor);
    if (!have) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_stubs(&have->stubs, &have->n_stubs, &tick->message, &haves->unsent));
    haves->owes_have = haves->unsent.count > 0;
    have->has_state = !haves->owes_have;
    have->state = pl_to_wire(&haves->announced_state, sizeof haves->announced_state);
    pl_member self;
    PL_TRY(pl_member_by_device(&self, &tick->view->state.rows.tree,
                               &pl_store_identity(session->store)->device));
    have->has_is_reader = have->is_reader = self.role == PLEACH_READER;
    tick->message.envelope.have = have;
    return PLEACH_OK;
}
