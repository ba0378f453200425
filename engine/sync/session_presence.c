#include "engine/commit/clock.h"
#include "engine/sync/session_private.h"

#include <sodium.h>
#include <stdlib.h>

#define INSTANCES_PER_MESSAGE 256
#define INSTANCE_SIZE 50 /* Without its links. */
#define DELAY_MS_PER_INSTANCE 20
#define SKEW_WORTH_POSTING 100000 /* In microseconds. Less is jitter. */
#define QUICK_ROUND_TRIP 250000   /* In microseconds. A full link takes longer. */

static uint64_t bounded_clock(uint64_t time)
{
    return time < PL_LATEST_CLOCK ? time : PL_LATEST_CLOCK;
}

/* Each side draws half of the link's number. 0 for a side that is no instance. */
static uint64_t own_half(pl_session *session)
{
    pl_session_presence *peer_presence = &session->peer_presence;
    while (session->hub->presence->is_lasting && !peer_presence->own_half)
        randombytes_buf(&peer_presence->own_half, sizeof peer_presence->own_half);
    return peer_presence->own_half;
}

static pleach_status arrive(pl_session *session, const Pl__Wire__Hello *hello)
{
    pl_presence *presence = session->hub->presence;
    pl_session_presence *peer_presence = &session->peer_presence;
    PL_TRY(pl_presence_contact(&peer_presence->contact, presence, session->peer_key));
    presence->contacts.items[peer_presence->contact].sessions++;
    peer_presence->has_arrived = presence->has_changed = true;
    if (!hello->link || !own_half(session)) return PLEACH_OK;
    peer_presence->link = hello->link ^ peer_presence->own_half;
    return pl_topology_add_link(&presence->topology, peer_presence->link);
}

/* As in NTP, the delays of the two ways cancel out once the peer has echoed a time of ours. */
static void compare_clocks(pl_session *session, const Pl__Wire__Clock *clock, uint64_t time)
{
    pl_session_presence *peer_presence = &session->peer_presence;
    pl_contact *contact = &session->hub->presence->contacts.items[peer_presence->contact];
    int64_t skew = (int64_t)bounded_clock(clock->time) - (int64_t)time;
    int64_t way_there =
        (int64_t)bounded_clock(clock->echo_heard_at) - (int64_t)bounded_clock(clock->echo);
    if (clock->has_echo && way_there - skew < QUICK_ROUND_TRIP)
        peer_presence->was_quick_at = session->hub->presence->now;
    if (clock->has_echo) skew = (skew + way_there) / 2;
    if (!peer_presence->their_time ||
        llabs(skew - contact->last_seen.clock_skew) > SKEW_WORTH_POSTING) {
        contact->last_seen.clock_skew = skew;
        contact->has_skew = session->hub->presence->has_changed = true;
    }
    peer_presence->their_time = clock->time;
    peer_presence->their_time_heard_at = time;
}

static pleach_status hear_instance(pl_session *session, const Pl__Wire__Instance *instance)
{
    pl_presence *presence = session->hub->presence;
    pl_instance heard = {.id = instance->id,
                         .serial = instance->serial,
                         .links = {instance->links, instance->n_links, 0},
                         .lost_at = presence->now,
                         .source = session->peer_presence.link};
    PL_TRY(pl_wire_copy(heard.key, sizeof heard.key, instance->key));
    return pl_topology_hear(&presence->topology, &heard);
}

pleach_status pl_session_presence_hear(pl_session *session, const Pl__Wire__Envelope *envelope,
                                       uint64_t now)
{
    pl_presence *presence = session->hub->presence;
    if (!presence || !session->options.peer_key) return PLEACH_OK;
    uint64_t time = bounded_clock(pl_wall_clock());
    presence->now = now;
    if (envelope->hello) PL_TRY(arrive(session, envelope->hello));
    presence->contacts.items[session->peer_presence.contact].last_seen.last_seen = time;
    if (envelope->clock) compare_clocks(session, envelope->clock, time);
    for (size_t i = 0; session->peer_presence.link && i < envelope->n_instances; i++)
        PL_TRY(hear_instance(session, envelope->instances[i]));
    return PLEACH_OK;
}

pleach_status pl_session_presence_update(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_session_presence *peer_presence = &session->peer_presence;
    pl_members members = {0};
    if (!peer_presence->link) return PLEACH_OK;
    const pl_topology *topology = &session->hub->presence->topology;
    if (peer_presence->neighbours_as_of == topology->news) return PLEACH_OK;
    peer_presence->neighbours_as_of = topology->news;
    peer_presence->neighbours.count = 0;
    session->gossip.gathered_txn_id = 0; /* What was held back may be needed now. */
    const pl_instance *peer = pl_topology_across(topology, peer_presence->link);
    pleach_status rc = peer ? pl_members_load(&members, &tick->view->state.rows.tree) : PLEACH_OK;
    for (size_t i = 0; i < members.count && rc == PLEACH_OK; i++) {
        const pl_member *member = &members.items[i];
        if (!pl_device_equal(&member->device, &pl_store_identity(session->store)->device) &&
            pl_topology_adjoins(topology, peer, member->curve_key))
            rc = PL_PUSH(&peer_presence->neighbours, member->device);
    }
    free(members.items);
    return rc;
}

bool pl_session_presence_has_neighbour(const pl_session_presence *peer_presence,
                                       const pl_device *device)
{
    for (size_t i = 0; i < peer_presence->neighbours.count; i++)
        if (pl_device_equal(&peer_presence->neighbours.items[i], device)) return true;
    return false;
}

uint64_t pl_announce_delay(const pl_session *session)
{
    const pl_presence *presence = session->hub->presence;
    uint64_t delay = presence ? DELAY_MS_PER_INSTANCE * presence->topology.instances.count : 0;
    return delay > PL_GOSSIP_MS ? delay : PL_GOSSIP_MS;
}

void pl_session_presence_leave(pl_session *session)
{
    pl_presence *presence = session->hub->presence;
    pl_session_presence *peer_presence = &session->peer_presence;
    if (!peer_presence->has_arrived) return;
    peer_presence->has_arrived = false;
    presence->contacts.items[peer_presence->contact].sessions--;
    presence->has_changed = true;
    if (peer_presence->link) pl_topology_remove_link(&presence->topology, peer_presence->link);
    pl_presence_update(presence);
}

static pleach_status say_instance(pl_message *message, const pl_instance *instance)
{
    Pl__Wire__Envelope *envelope = &message->envelope;
    Pl__Wire__Instance *part = pl_message_part(message, &pl__wire__instance__descriptor);
    if (!envelope->instances)
        envelope->instances =
            pl_arena_take(&message->arena, INSTANCES_PER_MESSAGE * sizeof(Pl__Wire__Instance *));
    if (!part || !envelope->instances) return PL_NO_MEMORY();
    part->id = instance->id;
    part->serial = instance->serial;
    part->key = pl_to_wire(instance->key, sizeof instance->key);
    part->links = instance->links.items;
    part->n_links = instance->links.count;
    envelope->instances[envelope->n_instances++] = part;
    return PLEACH_OK;
}

static pleach_status say_instances(pl_tick *tick)
{
    const pl_topology *topology = &tick->session->hub->presence->topology;
    pl_session_presence *peer_presence = &tick->session->peer_presence;
    for (size_t size = 0;
         size < tick->message.room && tick->message.envelope.n_instances < INSTANCES_PER_MESSAGE;) {
        const pl_instance *instance = pl_topology_next_news(topology, peer_presence->told);
        peer_presence->told = instance ? instance->news : topology->news;
        if (!instance) break;
        if (instance->source == peer_presence->link) continue;
        size += INSTANCE_SIZE + instance->links.count * sizeof *instance->links.items;
        PL_TRY(say_instance(&tick->message, instance));
    }
    return PLEACH_OK;
}

/* It rides on a message that is sent anyway, so it costs no traffic of its own. */
static pleach_status say_clock(pl_tick *tick)
{
    pl_session_presence *peer_presence = &tick->session->peer_presence;
    if (!tick->message.has_content || tick->now < peer_presence->clock_due_at) return PLEACH_OK;
    Pl__Wire__Clock *clock = pl_message_part(&tick->message, &pl__wire__clock__descriptor);
    if (!clock) return PL_NO_MEMORY();
    clock->time = pl_wall_clock();
    clock->has_echo = clock->has_echo_heard_at = peer_presence->their_time != 0;
    clock->echo = peer_presence->their_time;
    clock->echo_heard_at = peer_presence->their_time_heard_at;
    if (clock->has_echo) peer_presence->clock_due_at = tick->now + PL_PING_MS;
    tick->message.envelope.clock = clock;
    return PLEACH_OK;
}

pleach_status pl_session_presence_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_presence *presence = session->hub->presence;
    Pl__Wire__Hello *hello = tick->message.envelope.hello;
    if (!presence || !session->options.peer_key) return PLEACH_OK;
    presence->now = tick->now;
    pl_presence_update(presence);
    if (hello) hello->has_link = (hello->link = own_half(session)) != 0;
    if (session->peer_presence.link) PL_TRY(say_instances(tick));
    return say_clock(tick);
}
