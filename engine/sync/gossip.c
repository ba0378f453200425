#include "engine/gc/horizon.h"
#include "engine/records/export.h"
#include "engine/records/import.h"
#include "engine/sync/session_private.h"

#define MAX_INCOMING ((size_t)16 << 20)
#define ACKS_PER_MESSAGE PL_TUNED(256, 2)

/* Notes that the peer knows of `record`, and says whether it did not before. */
static pleach_status note_told(bool *news, pl_gossip *gossip, pl_bytes record)
{
    pl_ack_rank told;
    PL_TRY(pl_ack_rank_of(&told, record));
    for (size_t i = 0; i < gossip->told.count; i++) {
        pl_ack_rank *known = &gossip->told.items[i];
        if (!pl_device_equal(&known->device, &told.device)) continue;
        if ((*news = pl_ack_outranks(&told, known))) *known = told;
        return PLEACH_OK;
    }
    *news = true;
    return PL_PUSH(&gossip->told, told);
}

pleach_status pl_gossip_hear(pl_session *session, const Pl__Wire__Envelope *envelope)
{
    pl_buf *incoming = &session->gossip.incoming;
    for (size_t i = 0; i < envelope->n_acks && !session->options.send_only; i++) {
        pl_record_start(incoming, PL_RECORD_ACK, envelope->acks[i].len);
        pl_buf_put_bytes(incoming, pl_from_wire(envelope->acks[i]));
    }
    if (incoming->size > MAX_INCOMING)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends too many acknowledgements");
    return pl_buf_status(incoming);
}

static pleach_status note_heard(pl_bytes record, void *gossip)
{
    bool news;
    return note_told(&news, gossip, record);
}

pleach_status pl_gossip_store(pl_session *session)
{
    pl_importer importer = {session->store, .on_ack = note_heard, .context = &session->gossip};
    pleach_status rc = PLEACH_OK;
    for (pl_bytes acks = pl_buf_bytes(&session->gossip.incoming); acks.size && rc == PLEACH_OK;)
        rc = pl_import(&importer, &acks);
    pl_buf_dispose(&session->gossip.incoming);
    /* They only allow collection, and a store with a full disk still has its commits to give. */
    return rc == PLEACH_EFULL ? PLEACH_OK : rc;
}

static pleach_status offer(pl_bytes record, void *context)
{
    pl_gossip *gossip = context;
    bool news;
    PL_TRY(note_told(&news, gossip, record));
    if (news) pl_buf_put_sized(&gossip->outgoing, record);
    return pl_buf_status(&gossip->outgoing);
}

static pleach_status pass_on(pl_bytes record, void *context)
{
    pl_session *session = context;
    pl_ack_rank rank;
    PL_TRY(pl_ack_rank_of(&rank, record));
    if (pl_session_presence_has_neighbour(&session->peer_presence, &rank.device)) return PLEACH_OK;
    return offer(record, &session->gossip);
}

static pleach_status gather(pl_tick *tick)
{
    pl_hub *hub = tick->session->hub;
    pl_gossip *gossip = &tick->session->gossip;
    gossip->gathered_txn_id = hub->txn_id;
    if (!tick->view->target.commits) return PLEACH_OK;
    if (!hub->own_ack.size || !hub->own_ack_is_settled)
        PL_TRY(pl_export_own_ack(&hub->own_ack, &hub->own_ack_is_settled, tick->view,
                                 &hub->floor_memo));
    if (!hub->own_ack_is_settled) { /* A transaction may end without a write: look again. */
        gossip->gathered_txn_id = 0;
        gossip->resting_until = tick->now + PL_GOSSIP_MS;
    }
    PL_TRY(offer(pl_buf_bytes(&hub->own_ack), gossip));
    PL_TRY(pl_acks_each(&tick->view->tx, pass_on, tick->session));
    return pl_version_copy(&gossip->needed, &hub->version);
}

static pleach_status say_some(pl_tick *tick)
{
    pl_gossip *gossip = &tick->session->gossip;
    Pl__Wire__Envelope *envelope = &tick->message.envelope;
    pl_reader acks = pl_reader_of(pl_buf_bytes(&gossip->outgoing));
    (void)pl_read_bytes(&acks, gossip->outgoing_at);
    size_t start = acks.rest.size;
    envelope->acks = pl_arena_take(&tick->message.arena, ACKS_PER_MESSAGE * sizeof *envelope->acks);
    if (!envelope->acks) return PL_NO_MEMORY();
    while (acks.rest.size && envelope->n_acks < ACKS_PER_MESSAGE &&
           start - acks.rest.size < tick->message.room) {
        pl_bytes record = pl_read_sized(&acks);
        envelope->acks[envelope->n_acks++] = pl_to_wire(record.data, record.size);
    }
    gossip->outgoing_at += start - acks.rest.size;
    if (!acks.rest.size) gossip->outgoing.size = gossip->outgoing_at = 0;
    gossip->resting_until = tick->now + pl_announce_delay(tick->session);
    tick->message.has_content = true;
    return PLEACH_OK;
}

/* A batch waits until the peer holds its commits, rather than give way to a newer one that it
 * could use even less: under steady writes none would ever count. */
pleach_status pl_gossip_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_gossip *gossip = &session->gossip;
    bool urgent = session->owes_finish || session->owes_finished;
    if (session->peer_sends_only) return PLEACH_OK;
    if (gossip->gathered_txn_id != session->hub->txn_id &&
        (urgent || (!gossip->outgoing.size && tick->now >= gossip->resting_until)))
        PL_TRY(gather(tick));
    if (!gossip->outgoing.size ||
        (!urgent && !pl_version_contains(&session->haves.confirmed, &gossip->needed)))
        return PLEACH_OK;
    return say_some(tick);
}

uint64_t pl_gossip_deadline(const pl_session *session)
{
    const pl_gossip *gossip = &session->gossip;
    bool due = !session->peer_sends_only && !gossip->outgoing.size &&
               gossip->gathered_txn_id != session->hub->txn_id;
    return due ? gossip->resting_until : PL_NEVER;
}
