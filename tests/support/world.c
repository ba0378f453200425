#include "tests/support/world.h"

#include "engine/commit/clock.h"
#include "engine/sync/hub.h"
#include "engine/sync/wire.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define MOST_LINKS ((size_t)4 * MOST_DEVICES)
#define MOST_IN_FLIGHT 8
#define VALID_SECONDS 3600

typedef struct link_end {
    device *owner;
    pl_session *session;
    pl_buf sent[MOST_IN_FLIGHT];
    size_t in_flight;
} link_end;

typedef struct link {
    link_end ends[2];
    bool is_tampered;
} link;

static link links[MOST_LINKS];
static size_t links_used;
static uint64_t choices, secrets, now, clock_origin, boot, carried;

static bool has_presence; /* As running networks do, which then spare each other some messages. */

static uint32_t seeded_word(void)
{
    return (uint32_t)random_below(&secrets, (uint64_t)1 << 32);
}

static void seeded_bytes(void *const out, const size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)out)[i] = (uint8_t)seeded_word();
}

void world_take_over_randomness(void)
{
    static randombytes_implementation seeded = {.random = seeded_word, .buf = seeded_bytes};
    assert_int_equal(randombytes_set_implementation(&seeded), 0);
    assert_true(sodium_init() >= 0);
}

static uint64_t simulated_clock(void)
{
    return clock_origin + now * 1000;
}

static pl_uptime simulated_uptime(void)
{
    return (pl_uptime){boot, now * 1000};
}

void world_begin(uint64_t seed)
{
    choices = seed;
    secrets = ~seed;
    now = 1;
    has_presence = chance_below(4) == 0;
    pl_wall_clock_replace(simulated_clock);
    pl_uptime_replace(simulated_uptime);
}

uint64_t chance_below(uint64_t bound)
{
    return random_below(&choices, bound);
}

void pass_time(uint64_t milliseconds)
{
    now += milliseconds;
}

pleach *at(const device *one)
{
    clock_origin = one->clock_origin;
    boot = one->boot;
    return one->store;
}

void device_start(device *one, pleach_open_mode mode)
{
    uint8_t secret[PL_CURVE_KEY_SIZE];
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = mode;
    options.name = one->name;
    (void)at(one);
    one->store = with_tally(open_peer(one->name, &options));
    pl_store_curve_keys(one->key, secret, one->store);
    OK(pl_hub_new(&one->hub, one->store));
    if (has_presence) OK(pl_hub_track_presence(one->hub, true));
}

void device_stop(device *one)
{
    for (size_t i = links_used; i-- > 0;)
        if (links[i].ends[0].owner == one || links[i].ends[1].owner == one) link_cut(i);
    pl_hub_free(one->hub);
    close_peer(at(one));
    one->store = NULL;
}

static void connect_devices(device *dialler, device *listener, const pl_invitation *invitation)
{
    if (dialler == listener || links_used == MOST_LINKS) return;
    bool shows_proof = !invitation && now % 2;
    link *made = &links[links_used++];
    *made = (link){.ends = {{.owner = dialler}, {.owner = listener}}};
    for (size_t side = 0; side < 2; side++) {
        pl_session_options options = {.peer_key = made->ends[!side].owner->key,
                                      .dialled = !side,
                                      .shows_proof = shows_proof,
                                      .invitation = side ? NULL : invitation};
        OK(pl_session_new(&made->ends[side].session, made->ends[side].owner->hub, &options, now));
    }
}

void link_invite(device *guest, device *inviter)
{
    pl_invitation invitation;
    pleach_status rc = pl_invitation_new(&invitation, at(inviter), VALID_SECONDS, PLEACH_ADMIN);
    guest->is_joining = true;
    if (rc == PLEACH_EREFUSED) return;
    OK(rc);
    connect_devices(guest, inviter, &invitation);
}

void link_devices(device *dialler, device *listener)
{
    if (listener->is_joining) return;
    if (dialler->is_joining)
        link_invite(dialler, listener);
    else
        connect_devices(dialler, listener, NULL);
}

device *link_owner(size_t index, size_t side)
{
    return links[index].ends[side].owner;
}

size_t link_count(void)
{
    return links_used;
}

void link_cut(size_t index)
{
    for (link_end *end = links[index].ends; end < links[index].ends + 2; end++) {
        pl_session_free(end->session);
        for (size_t i = 0; i < MOST_IN_FLIGHT; i++)
            pl_buf_dispose(&end->sent[i]);
    }
    links[index] = links[--links_used];
}

static bool is_ping(pl_bytes packed)
{
    pl_message message;
    pl_message_init(&message);
    OK(pl_message_unpack(&message, packed));
    Pl__Wire__Envelope ping = PL__WIRE__ENVELOPE__INIT;
    ping.number = message.envelope.number;
    ping.clock = message.envelope.clock;
    ping.has_ordering_time = ping.has_clock_offset = message.envelope.has_ordering_time;
    ping.ordering_time = message.envelope.ordering_time;
    ping.clock_offset = message.envelope.clock_offset;
    bool has_no_more = pl__wire__envelope__get_packed_size(&ping) == packed.size;
    pl_message_dispose(&message);
    return has_no_more;
}

static void deliver(link *over, size_t from, mishap trouble)
{
    link_end *sender = &over->ends[from], *receiver = &over->ends[!from];
    size_t chosen = trouble == REORDERING ? sender->in_flight - 1 : 0;
    pl_buf message = sender->sent[chosen];
    over->is_tampered |= trouble == LOSS || chosen > 0;
    (void)at(receiver->owner);
    if (trouble != LOSS) pl_session_receive(receiver->session, pl_buf_bytes(&message), now);
    carried += !is_ping(pl_buf_bytes(&message));
    if (trouble == REPETITION) return;
    memmove(sender->sent + chosen, sender->sent + chosen + 1,
            (--sender->in_flight - chosen) * sizeof message);
    sender->sent[sender->in_flight] = message;
}

void link_carry(size_t index, size_t from, mishap trouble)
{
    link *over = &links[index];
    link_end *sender = &over->ends[from];
    pl_bytes message;
    (void)at(sender->owner);
    while (sender->in_flight < MOST_IN_FLIGHT && pl_session_next(&message, sender->session, now))
        OK(pl_buf_assign(&sender->sent[sender->in_flight++], message));
    const pl_session_state *state = pl_session_state_of(sender->session);
    if (state->synced) sender->owner->is_joining = false;
    pleach_status rc = state->ended ? pl_failure_raise(&state->failure) : PLEACH_OK;
    if (rc != PLEACH_EREFUSED && rc != PLEACH_EUNREACHABLE &&
        !(rc == PLEACH_EPROTOCOL && over->is_tampered))
        OK(rc);
    if (sender->in_flight)
        deliver(over, from, trouble);
    else if (state->ended)
        link_cut(index);
}

void world_settle(void)
{
    for (size_t quiet = 0, rounds = 0; quiet < 3; rounds++) {
        uint64_t before = carried;
        for (size_t i = 0; i < 2 * links_used; i++)
            link_carry(i / 2, i % 2, NO_MISHAP);
        quiet = carried == before ? quiet + 1 : 0;
        pass_time(quiet ? PL_PING_MS / 4 : 1);
        assert_true(rounds < 10000);
    }
}
