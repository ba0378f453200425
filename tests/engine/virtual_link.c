#include "tests/engine/virtual_link.h"

#include <stdlib.h>

uint64_t now;

pl_hub *hub_of(pleach *store)
{
    pl_hub *hub;
    OK(pl_hub_new(&hub, store));
    return hub;
}

static void free_hub(void *hub)
{
    pl_hub_free(hub);
}

pl_hub *lasting_hub(pleach *store)
{
    pl_hub *hub = hub_of(store);
    at_story_end(free_hub, hub);
    return hub;
}

channel *connect_hubs(pl_hub *dialler, pl_hub *listener, uint64_t up, uint64_t down)
{
    channel *made = calloc(1, sizeof *made);
    if (!made) abort();
    made->ways[0].rate = up;
    made->ways[1].rate = down;
    pl_session_options dials = {
        .peer_key = pl_store_identity(listener->store)->curve_key, .dialled = true, .once = true};
    pl_session_options listens = {.peer_key = pl_store_identity(dialler->store)->curve_key};
    OK(pl_session_new(&made->ends[0], dialler, &dials, now));
    OK(pl_session_new(&made->ends[1], listener, &listens, now));
    return made;
}

void cut(channel *over)
{
    for (size_t side = 0; side < 2; side++) {
        pl_session_free(over->ends[side]);
        for (size_t i = 0; i < MOST_QUEUED; i++)
            pl_buf_dispose(&over->ways[side].queue[i].bytes);
    }
    free(over);
}

static void drop_new_fields(pl_buf *packed)
{
    pl_message message;
    pl_message_init(&message);
    OK(pl_message_unpack(&message, pl_buf_bytes(packed)));
    if (message.envelope.hello) message.envelope.hello->has_resumes = false;
    message.envelope.has_credit_ms = false;
    if (message.envelope.data) message.envelope.data->has_asks_credit = false;
    OK(pl_message_pack(packed, &message));
    pl_message_dispose(&message);
}

void send_all(channel *over, size_t from)
{
    way *out = &over->ways[from];
    for (pl_bytes message;;) {
        if (from && over->sends_full_pieces) over->ends[1]->sender.pace.piece_size = PL_PIECE_SIZE;
        if (!pl_session_next(&message, over->ends[from], now)) return;
        size_t at = out->end++ % MOST_QUEUED;
        assert_true(out->end - out->first <= MOST_QUEUED);
        OK(pl_buf_assign(&out->queue[at].bytes, message));
        if (over->is_released) drop_new_fields(&out->queue[at].bytes);
        if (message.size > out->largest) out->largest = message.size;
        if (out->free_at_us < now * 1000) out->free_at_us = now * 1000;
        out->queue[at].starts_at = out->free_at_us / 1000 + out->delay_ms;
        out->free_at_us += (message.size + FRAMING) * 1000000 / out->rate;
        out->queue[at].ends_at = out->free_at_us / 1000 + out->delay_ms;
    }
}

static void deliver_due(channel *over, size_t from)
{
    way *in = &over->ways[from];
    for (; in->first < in->end; in->first++) {
        size_t at = in->first % MOST_QUEUED;
        if (in->queue[at].ends_at > now) {
            if (in->queue[at].starts_at < now && !(from && over->is_released))
                pl_session_note_traffic(over->ends[!from], now, 0);
            return;
        }
        in->delivered += in->queue[at].bytes.size;
        pl_session_receive(over->ends[!from], pl_buf_bytes(&in->queue[at].bytes), now);
    }
}

void carry(channel *over)
{
    for (size_t side = 0; side < 2; side++) {
        deliver_due(over, !side);
        send_all(over, side);
    }
}

bool has_ended(const channel *over)
{
    return over->ends[0]->state.ended;
}

pleach_status outcome(const channel *over)
{
    return pl_failure_raise(&over->ends[0]->state.failure);
}

uint64_t run(channel *over, uint64_t most)
{
    uint64_t began_at = now;
    for (; !has_ended(over) && over->ways[1].delivered < most; now += STEP_MS) {
        carry(over);
        assert_true(now < began_at + AN_HOUR);
    }
    return now - began_at;
}

pleach *newcomer(pleach *inviter, const char *name)
{
    pl_invitation invitation;
    pleach *guest = open_to_join(name);
    pl_hub *here = hub_of(guest), *there = hub_of(inviter);
    OK(pl_invitation_new(&invitation, inviter, 60, PLEACH_ADMIN));
    channel *over = calloc(1, sizeof *over);
    if (!over) abort();
    over->ways[0].rate = over->ways[1].rate = FAST;
    pl_session_options joins = {.peer_key = pl_store_identity(there->store)->curve_key,
                                .dialled = true,
                                .invitation = &invitation};
    OK(pl_session_new(&over->ends[0], here, &joins, now));
    OK(pl_session_new(&over->ends[1], there,
                      &(pl_session_options){.peer_key = pl_store_identity(here->store)->curve_key},
                      now));
    run(over, 1);
    cut(over);
    pl_hub_free(here);
    pl_hub_free(there);
    return guest;
}
