/* Who holds what. Each side announces the tips of its writers, and how far it has collected. */
#include "engine/sync/session.h"

#include <stdlib.h>

static int by_writer(const void *a, const void *b)
{
    uint64_t first = ((const pl_mention *)a)->mark.id.writer;
    uint64_t second = ((const pl_mention *)b)->mark.id.writer;
    return (first > second) - (first < second);
}

pleach_status pl_holdings_hear(pl_session *session, const Pl__Wire__Have *have)
{
    pl_holdings *holdings = &session->holdings;
    pl_mentions *incoming = &holdings->incoming, *theirs = &holdings->theirs;
    PL_TRY(pl_message_read_marks(incoming, have->marks, have->n_marks));
    if (!have->has_state) return PLEACH_OK;
    PL_TRY(pl_wire_copy(&holdings->their_state, sizeof holdings->their_state, have->state));
    size_t announced = incoming->count;
    if (announced) qsort(incoming->items, announced, sizeof(pl_mention), by_writer);
    for (size_t i = 0; i < theirs->count; i++)
        if (!announced ||
            !bsearch(&theirs->items[i], incoming->items, announced, sizeof(pl_mention), by_writer))
            PL_TRY(PL_PUSH(incoming, theirs->items[i]));
    pl_mentions spent = *theirs;
    *theirs = *incoming;
    *incoming = (pl_mentions){spent.items, 0, spent.capacity};
    holdings->must_look = true;
    holdings->haves_heard++;
    session->inflow.goes_on = false;
    return PLEACH_OK;
}

pleach_status pl_holdings_are_behind(bool *out, pl_session *session)
{
    pl_holdings *holdings = &session->holdings;
    pl_kv_txn tx;
    pleach_status rc = pl_kv_begin_read(&tx, session->store->dir.kv);
    for (size_t i = 0; i < holdings->theirs.count && rc == PLEACH_OK; i++) {
        pl_found found = {.is_shared = true};
        if (holdings->theirs.items[i].is_cut)
            rc = pl_log_find_mark(&found, &tx, &holdings->theirs.items[i].mark);
        holdings->has_lacked_cuts |= !found.is_shared;
    }
    pl_kv_txn_end(&tx);
    *out = holdings->has_lacked_cuts;
    return rc;
}

pleach_status pl_holdings_confirm(pl_turn *turn, pl_mentions *mentions)
{
    pl_session *session = turn->session;
    for (size_t i = 0; i < mentions->count; i++) {
        pl_mention *mention = &mentions->items[i];
        pl_found found;
        if (mention->is_here) continue;
        PL_TRY(pl_log_find_mark(&found, &turn->view->tx, &mention->mark));
        if ((mention->is_here = found.is_shared))
            PL_TRY(pl_strands_raise(&session->holdings.confirmed, &session->hub->strands,
                                    found.place));
    }
    return PLEACH_OK;
}

static pleach_status compare_states(pl_session *session, const pl_id *own)
{
    pl_holdings *holdings = &session->holdings;
    holdings->differs = !pl_id_equal(&holdings->their_state, own);
    session->state.synced |= !holdings->differs;
    session->state.progress.healed |= holdings->has_differed && !holdings->differs;
    holdings->has_differed |= holdings->differs;
    if (!holdings->differs || session->peer_is_current) return PLEACH_OK;
    return PL_FAIL(PLEACH_EDIVERGED, "two peers hold the same commits but different states: they "
                                     "heal once both run a newer Pleach");
}

pleach_status pl_holdings_update(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_holdings *holdings = &session->holdings;
    if (!holdings->must_look && holdings->looked_at == session->hub->txn_id) return PLEACH_OK;
    /* A snapshot may change the state without a new commit. */
    holdings->has_announced &= holdings->epoch == turn->view->head.epoch;
    holdings->epoch = turn->view->head.epoch;
    holdings->must_look = holdings->lacks_cuts = holdings->lacks_tips = false;
    holdings->may_lack_resolution = holdings->differs = false;
    holdings->looked_at = session->hub->txn_id;
    PL_TRY(pl_holdings_confirm(turn, &holdings->theirs));
    for (size_t i = 0; i < holdings->theirs.count; i++) {
        const pl_mention *mention = &holdings->theirs.items[i];
        if (mention->is_here) continue;
        *(mention->is_cut ? &holdings->lacks_cuts : &holdings->lacks_tips) = true;
        holdings->may_lack_resolution |= mention->mark.id.sequence == 1;
    }
    holdings->has_lacked_cuts |= holdings->lacks_cuts;
    if (!holdings->haves_heard || holdings->lacks_tips) return PLEACH_OK;
    holdings->caught_up = true;
    if (!pl_version_contains(&holdings->confirmed, &session->hub->version)) return PLEACH_OK;
    return compare_states(session, &turn->view->head.root);
}

static bool has_new_tip(const pl_holdings *holdings, const pl_strand *strand)
{
    return !pl_version_has(&holdings->announced,
                           pl_strand_place(strand, strand->shared.id.sequence));
}

/* A peer that has been put back to a backup may be asking for what has just been collected. */
static bool has_new_cut(const pl_holdings *holdings, const pl_strand *strand)
{
    pl_place cut = pl_strand_place(strand, strand->cut.id.sequence);
    return !pl_version_has(&holdings->announced_cuts, cut) &&
           !pl_version_has(&holdings->confirmed, cut);
}

bool pl_holdings_owe_cuts(const pl_session *session)
{
    const pl_strands *strands = &session->hub->strands;
    bool owes = session->holdings.owes_have;
    for (size_t i = 0; i < strands->count && !owes; i++)
        owes = has_new_cut(&session->holdings, &strands->items[i]);
    return owes;
}

static pleach_status queue_writer(pl_holdings *holdings, const pl_strand *first,
                                  const pl_strand *end)
{
    bool changed = false;
    for (const pl_strand *strand = first; strand < end; strand++)
        changed |= has_new_tip(holdings, strand) || has_new_cut(holdings, strand);
    for (const pl_strand *strand = first; changed && strand < end; strand++) {
        PL_TRY(pl_version_raise(&holdings->announced_cuts,
                                pl_strand_place(strand, strand->cut.id.sequence)));
        if (strand->shared.id.sequence)
            PL_TRY(PL_PUSH(&holdings->unsent, ((pl_mention){.mark = strand->shared})));
        if (strand->cut.id.sequence)
            PL_TRY(PL_PUSH(&holdings->unsent, ((pl_mention){.mark = strand->cut, .is_cut = true})));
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
    const pl_holdings *holdings = &session->holdings;
    const pl_strands *strands = &session->hub->strands;
    urgency most = holdings->has_announced ? NO_NEWS : AT_ONCE;
    for (size_t i = 0; i < strands->count && most != AT_ONCE; i++) {
        const pl_strand *strand = &strands->items[i];
        if (has_new_cut(holdings, strand))
            most = AT_ONCE;
        else if (has_new_tip(holdings, strand))
            most = !holdings->lacks_tips &&
                           pl_company_has_neighbour(&session->company, &strand->device)
                       ? CAN_WAIT
                       : AT_ONCE;
    }
    return most;
}

static pleach_status queue_have(pl_turn *turn, uint64_t due_at)
{
    const pl_hub *hub = turn->session->hub;
    const pl_strand *strands = hub->strands.items;
    pl_holdings *holdings = &turn->session->holdings;
    urgency news = weigh_news(turn->session);
    if (!due_at) due_at = turn->now + pl_company_leisure(turn->session);
    if (news == CAN_WAIT && turn->now < due_at) holdings->have_due_at = due_at;
    if (news == NO_NEWS || holdings->have_due_at) return PLEACH_OK;
    for (size_t first = 0, end = 0; first < hub->strands.count; first = end) {
        while (end < hub->strands.count &&
               strands[end].tip.id.writer == strands[first].tip.id.writer)
            end++;
        PL_TRY(queue_writer(holdings, strands + first, strands + end));
    }
    if (!holdings->has_announced) PL_TRY(pl_version_copy(&turn->session->goal, &hub->version));
    holdings->announced_state = turn->view->head.root;
    holdings->has_announced = holdings->owes_have = true;
    return pl_version_copy(&holdings->announced, &hub->version);
}

pleach_status pl_holdings_say(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_holdings *holdings = &session->holdings;
    uint64_t due_at = holdings->have_due_at;
    holdings->have_due_at = 0;
    /* Announcing what is still being pushed would have the peer ask for it again. */
    if (pl_outflow_is_pushing(&session->outflow)) return PLEACH_OK;
    if (!holdings->owes_have) PL_TRY(queue_have(turn, due_at));
    if (!holdings->owes_have) return PLEACH_OK;
    Pl__Wire__Have *have = pl_message_part(&turn->message, &pl__wire__have__descriptor);
    if (!have) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_marks(&have->marks, &have->n_marks, &turn->message, &holdings->unsent));
    holdings->owes_have = holdings->unsent.count > 0;
    have->has_state = !holdings->owes_have;
    have->state = pl_to_wire(&holdings->announced_state, sizeof holdings->announced_state);
    turn->message.envelope.have = have;
    return PLEACH_OK;
}
