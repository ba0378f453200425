/* A session's part in presence: it counts as a link, compares clocks, and passes stations on. */
#include "engine/commit/clock.h"
#include "engine/sync/session.h"

#include <sodium.h>
#include <stdlib.h>

#define STATIONS_PER_MESSAGE 256
#define STATION_SIZE 50 /* Without its links. */
#define LEISURE_MS_PER_STATION 20
#define SKEW_WORTH_POSTING 100000 /* In microseconds. Less is jitter. */
#define QUICK_ROUND_TRIP 250000   /* In microseconds. A full link takes longer. */

static uint64_t bounded_clock(uint64_t time)
{
    return time < PL_LATEST_CLOCK ? time : PL_LATEST_CLOCK;
}

/* Each side draws half of the link's number. 0 for a side that is no station. */
static uint64_t own_half(pl_session *session)
{
    pl_company *company = &session->company;
    while (session->hub->presence->is_lasting && !company->own_half)
        randombytes_buf(&company->own_half, sizeof company->own_half);
    return company->own_half;
}

static pleach_status arrive(pl_session *session, const Pl__Wire__Hello *hello)
{
    pl_presence *presence = session->hub->presence;
    pl_company *company = &session->company;
    PL_TRY(pl_presence_contact(&company->contact, presence, session->peer_key));
    presence->contacts.items[company->contact].sessions++;
    company->has_arrived = presence->has_changed = true;
    if (!hello->link || !own_half(session)) return PLEACH_OK;
    company->link = hello->link ^ company->own_half;
    return pl_topology_add_link(&presence->topology, company->link);
}

/* As in NTP, the delays of the two ways cancel out once the peer has echoed a time of ours. */
static void compare_clocks(pl_session *session, const Pl__Wire__Clock *clock, uint64_t time)
{
    pl_company *company = &session->company;
    pl_contact *contact = &session->hub->presence->contacts.items[company->contact];
    int64_t skew = (int64_t)bounded_clock(clock->time) - (int64_t)time;
    int64_t way_there =
        (int64_t)bounded_clock(clock->echo_heard_at) - (int64_t)bounded_clock(clock->echo);
    if (clock->has_echo && way_there - skew < QUICK_ROUND_TRIP)
        company->was_quick_at = session->hub->presence->now;
    if (clock->has_echo) skew = (skew + way_there) / 2;
    if (!company->their_time || llabs(skew - contact->last_seen.clock_skew) > SKEW_WORTH_POSTING) {
        contact->last_seen.clock_skew = skew;
        contact->has_skew = session->hub->presence->has_changed = true;
    }
    company->their_time = clock->time;
    company->their_time_heard_at = time;
}

static pleach_status hear_station(pl_session *session, const Pl__Wire__Station *station)
{
    pl_presence *presence = session->hub->presence;
    pl_station heard = {.id = station->id,
                        .serial = station->serial,
                        .links = {station->links, station->n_links, 0},
                        .lost_at = presence->now,
                        .source = session->company.link};
    PL_TRY(pl_wire_copy(heard.key, sizeof heard.key, station->key));
    return pl_topology_hear(&presence->topology, &heard);
}

pleach_status pl_company_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now)
{
    pl_presence *presence = session->hub->presence;
    if (!presence || !session->options.peer_key) return PLEACH_OK;
    uint64_t time = bounded_clock(pl_wall_clock());
    presence->now = now;
    if (envelope->hello) PL_TRY(arrive(session, envelope->hello));
    presence->contacts.items[session->company.contact].last_seen.last_seen = time;
    if (envelope->clock) compare_clocks(session, envelope->clock, time);
    for (size_t i = 0; session->company.link && i < envelope->n_stations; i++)
        PL_TRY(hear_station(session, envelope->stations[i]));
    return PLEACH_OK;
}

pleach_status pl_company_update(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_company *company = &session->company;
    pl_members members = {0};
    if (!company->link) return PLEACH_OK;
    const pl_topology *topology = &session->hub->presence->topology;
    if (company->neighbours_as_of == topology->news) return PLEACH_OK;
    company->neighbours_as_of = topology->news;
    company->neighbours.count = 0;
    session->gossip.gathered_txn_id = 0; /* What was held back may be needed now. */
    const pl_station *peer = pl_topology_across(topology, company->link);
    pleach_status rc = peer ? pl_members_load(&members, &turn->view->state.rows.tree) : PLEACH_OK;
    for (size_t i = 0; i < members.count && rc == PLEACH_OK; i++) {
        const pl_member *member = &members.items[i];
        if (!pl_device_equal(&member->device, &session->store->identity.device) &&
            pl_topology_adjoins(topology, peer, member->curve_key))
            rc = PL_PUSH(&company->neighbours, member->device);
    }
    free(members.items);
    return rc;
}

bool pl_company_has_neighbour(const pl_company *company, const pl_device *device)
{
    for (size_t i = 0; i < company->neighbours.count; i++)
        if (pl_device_equal(&company->neighbours.items[i], device)) return true;
    return false;
}

uint64_t pl_company_leisure(const pl_session *session)
{
    const pl_presence *presence = session->hub->presence;
    uint64_t leisure = presence ? LEISURE_MS_PER_STATION * presence->topology.stations.count : 0;
    return leisure > PL_GOSSIP_MS ? leisure : PL_GOSSIP_MS;
}

void pl_company_leave(pl_session *session)
{
    pl_presence *presence = session->hub->presence;
    pl_company *company = &session->company;
    if (!company->has_arrived) return;
    company->has_arrived = false;
    presence->contacts.items[company->contact].sessions--;
    presence->has_changed = true;
    if (company->link) pl_topology_remove_link(&presence->topology, company->link);
    pl_presence_update(presence);
}

bool pl_hub_is_connected(const pl_hub *hub, const uint8_t key[PL_CURVE_KEY_SIZE])
{
    for (size_t i = 0; hub->presence && i < hub->presence->contacts.count; i++) {
        const pl_contact *contact = &hub->presence->contacts.items[i];
        if (contact->sessions && memcmp(contact->last_seen.key, key, PL_CURVE_KEY_SIZE) == 0)
            return true;
    }
    return false;
}

static pleach_status say_station(pl_message *message, const pl_station *station)
{
    Pl__Wire__Envelope *envelope = &message->envelope;
    Pl__Wire__Station *part = pl_message_part(message, &pl__wire__station__descriptor);
    if (!envelope->stations)
        envelope->stations =
            pl_arena_take(&message->arena, STATIONS_PER_MESSAGE * sizeof(Pl__Wire__Station *));
    if (!part || !envelope->stations) return PL_NO_MEMORY();
    part->id = station->id;
    part->serial = station->serial;
    part->key = pl_to_wire(station->key, sizeof station->key);
    part->links = station->links.items;
    part->n_links = station->links.count;
    envelope->stations[envelope->n_stations++] = part;
    return PLEACH_OK;
}

static pleach_status say_stations(pl_turn *turn)
{
    const pl_topology *topology = &turn->session->hub->presence->topology;
    pl_company *company = &turn->session->company;
    for (size_t size = 0;
         size < turn->message.room && turn->message.envelope.n_stations < STATIONS_PER_MESSAGE;) {
        const pl_station *station = pl_topology_next_news(topology, company->told);
        company->told = station ? station->news : topology->news;
        if (!station) break;
        if (station->source == company->link) continue;
        size += STATION_SIZE + station->links.count * sizeof *station->links.items;
        PL_TRY(say_station(&turn->message, station));
    }
    return PLEACH_OK;
}

/* It rides on a message that is sent anyway, so it costs no traffic of its own. */
static pleach_status say_clock(pl_turn *turn)
{
    pl_company *company = &turn->session->company;
    if (!turn->message.has_content || turn->now < company->clock_due_at) return PLEACH_OK;
    Pl__Wire__Clock *clock = pl_message_part(&turn->message, &pl__wire__clock__descriptor);
    if (!clock) return PL_NO_MEMORY();
    clock->time = pl_wall_clock();
    clock->has_echo = clock->has_echo_heard_at = company->their_time != 0;
    clock->echo = company->their_time;
    clock->echo_heard_at = company->their_time_heard_at;
    if (clock->has_echo) company->clock_due_at = turn->now + PL_PING_MS;
    turn->message.envelope.clock = clock;
    return PLEACH_OK;
}

pleach_status pl_company_say(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_presence *presence = session->hub->presence;
    Pl__Wire__Hello *hello = turn->message.envelope.hello;
    if (!presence || !session->options.peer_key) return PLEACH_OK;
    presence->now = turn->now;
    pl_presence_update(presence);
    if (hello) hello->has_link = (hello->link = own_half(session)) != 0;
    if (session->company.link) PL_TRY(say_stations(turn));
    return say_clock(turn);
}
