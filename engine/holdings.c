/* Who holds what. Each side announces the tips of its writers, and asks for the other's that it
 * lacks. Only the asker can tell a peer that is ahead from one on a fork, so the sender never
 * guesses. */
#include "engine/session.h"

#include <stdlib.h>

static int by_writer(const void *a, const void *b)
{
    uint64_t first = ((const pleach_commit_id *)a)->writer;
    uint64_t second = ((const pleach_commit_id *)b)->writer;
    return (first > second) - (first < second);
}

pleach_status pl_holdings_hear(pl_session *session, const Pl__Wire__Have *have)
{
    pl_holdings *holdings = &session->holdings;
    pl_commit_ids *incoming = &holdings->incoming, *unknown = &holdings->unknown;
    PL_TRY(pl_message_read_ids(incoming, have->tips, have->n_tips));
    if (!have->has_state) return PLEACH_OK;
    PL_TRY(pl_wire_copy(&holdings->their_state, sizeof holdings->their_state, have->state));
    size_t announced = incoming->count;
    if (announced) qsort(incoming->items, announced, sizeof *incoming->items, by_writer);
    for (size_t i = 0; i < unknown->count; i++)
        if (!announced || !bsearch(&unknown->items[i], incoming->items, announced,
                                   sizeof *incoming->items, by_writer))
            PL_TRY(PL_PUSH(incoming, unknown->items[i]));
    pl_commit_ids spent = *unknown;
    *unknown = *incoming;
    *incoming = (pl_commit_ids){spent.items, 0, spent.capacity};
    holdings->has_heard = holdings->must_look = true;
    return PLEACH_OK;
}

/* Whoever holds a commit on a fork holds the strands below it too, up to the fork. */
static pleach_status confirm(pl_turn *turn, pl_place place)
{
    const pl_strands *strands = &turn->session->hub->strands;
    pl_version *confirmed = &turn->session->holdings.confirmed;
    for (size_t i = strands->count; place.fork && i-- > 0;) {
        const pl_strand *strand = &strands->items[i];
        if (strand->tip.writer != place.writer || strand->fork != place.fork) continue;
        PL_TRY(pl_version_raise(confirmed, place));
        place = (pl_place){place.writer, strand->parent_fork, strand->first - 1};
    }
    return pl_version_raise(confirmed, place);
}

/* Leaves in `tips` those that are not here. */
static pleach_status confirm_known(pl_turn *turn, pl_commit_ids *tips)
{
    for (size_t i = 0; i < tips->count;) {
        pl_found found;
        PL_TRY(pl_log_find(&found, &turn->view->tx, &tips->items[i]));
        if (found.place.sequence) {
            PL_TRY(confirm(turn, found.place));
            tips->items[i] = tips->items[--tips->count];
        } else {
            i++;
        }
    }
    return PLEACH_OK;
}

static pleach_status take_answer(pl_turn *turn)
{
    pl_session *session = turn->session;
    pleach_progress *progress = &session->state.progress;
    PL_TRY(confirm_known(turn, &session->holdings.wanted));
    if (session->holdings.wanted.count)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer did not send the commits that it announced");
    if (session->hub->asking == session) session->hub->asking = NULL;
    progress->to_receive = progress->received;
    session->inflow.answered = false;
    session->holdings.caught_up = true;
    return PLEACH_OK;
}

pleach_status pl_holdings_update(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_holdings *holdings = &session->holdings;
    if (session->inflow.answered) PL_TRY(take_answer(turn));
    if (!holdings->must_look && holdings->looked_at == session->hub->revision) return PLEACH_OK;
    holdings->must_look = false;
    holdings->looked_at = session->hub->revision;
    PL_TRY(confirm_known(turn, &holdings->unknown));
    if (!holdings->has_heard || holdings->unknown.count) return PLEACH_OK;
    holdings->caught_up = true;
    if (!pl_version_contains(&holdings->confirmed, &session->hub->version)) return PLEACH_OK;
    if (!pl_id_equal(&holdings->their_state, &turn->view->head.root))
        return PL_FAIL(PLEACH_EDIVERGED, "two peers hold the same commits but different states: "
                                         "run a check on both, and report this fault");
    session->state.synced = true;
    return PLEACH_OK;
}

static pleach_status queue_have(pl_turn *turn)
{
    const pl_hub *hub = turn->session->hub;
    const pl_strand *strands = hub->strands.items;
    pl_holdings *holdings = &turn->session->holdings;
    if (holdings->has_announced && pl_version_contains(&holdings->announced, &hub->version))
        return PLEACH_OK;
    for (size_t first = 0, end; first < hub->strands.count; first = end) {
        bool changed = false;
        for (end = first;
             end < hub->strands.count && strands[end].tip.writer == strands[first].tip.writer;
             end++)
            changed |= !pl_version_has(&holdings->announced, pl_strand_tip(&strands[end]));
        for (size_t i = first; changed && i < end; i++)
            PL_TRY(PL_PUSH(&holdings->unsent_have, strands[i].tip));
    }
    if (!holdings->has_announced) PL_TRY(pl_version_copy(&turn->session->goal, &hub->version));
    holdings->announced_state = turn->view->head.root;
    holdings->has_announced = holdings->owes_have = true;
    return pl_version_copy(&holdings->announced, &hub->version);
}

static pleach_status say_have(pl_turn *turn)
{
    pl_holdings *holdings = &turn->session->holdings;
    Pl__Wire__Have *have = pl_message_part(&turn->message, &pl__wire__have__descriptor);
    if (!have) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_ids(&have->tips, &have->n_tips, &turn->message, &holdings->unsent_have));
    holdings->owes_have = holdings->unsent_have.count > 0;
    have->has_state = !holdings->owes_have;
    have->state = pl_to_wire(&holdings->announced_state, sizeof holdings->announced_state);
    turn->message.envelope.have = have;
    return PLEACH_OK;
}

static pleach_status queue_want(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_hub *hub = session->hub;
    pl_holdings *holdings = &session->holdings;
    if (!holdings->unknown.count || holdings->wanted.count || session->options.send_only)
        return PLEACH_OK;
    holdings->is_waiting = hub->asking && turn->now < hub->asking_stalls_at;
    if (holdings->is_waiting) return PLEACH_OK;
    hub->asking = session;
    hub->asking_stalls_at = turn->now + PL_STALL_MS;
    for (size_t i = 0; i < holdings->unknown.count; i++) {
        const pleach_commit_id *tip = &holdings->unknown.items[i];
        uint64_t held = pl_version_reach(&hub->version, (pl_place){tip->writer, 0, 0});
        if (tip->sequence > held) session->state.progress.to_receive += tip->sequence - held;
        PL_TRY(PL_PUSH(&holdings->wanted, *tip));
        PL_TRY(PL_PUSH(&holdings->unsent_want, *tip));
    }
    return PLEACH_OK;
}

static pleach_status say_want(pl_turn *turn)
{
    pl_commit_ids *unsent = &turn->session->holdings.unsent_want;
    Pl__Wire__Want *want = pl_message_part(&turn->message, &pl__wire__want__descriptor);
    if (!want) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_ids(&want->tips, &want->n_tips, &turn->message, unsent));
    want->has_more = want->more = unsent->count > 0;
    turn->message.envelope.want = want;
    return PLEACH_OK;
}

pleach_status pl_holdings_say(pl_turn *turn)
{
    pl_holdings *holdings = &turn->session->holdings;
    holdings->is_waiting = false;
    /* Announcing what is still being pushed would have the peer ask for it again. */
    if (turn->session->outflow.activity == PL_PUSHING) return PLEACH_OK;
    if (!holdings->owes_have) PL_TRY(queue_have(turn));
    if (holdings->owes_have) PL_TRY(say_have(turn));
    if (holdings->owes_have) return PLEACH_OK;
    PL_TRY(queue_want(turn));
    return holdings->unsent_want.count ? say_want(turn) : PLEACH_OK;
}
