#include "net/discovery/discovery.h"

#include "engine/commit/clock.h"
#include "engine/group/peers.h"
#include "engine/sync/hub.h"
#include "net/connection/dialler.h"
#include "net/discovery/beacon.h"
#include "net/discovery/lan.h"
#include "net/io/address.h"

#include <sodium.h>
#include <stdlib.h>
#include <unistd.h>

#define ROUND_MS 3000 /* Plus up to as much again, at random. */
#define DIAL_GAP_MS 1000

/* Each datagram is tried with each missing member's key. Beyond this work the sockets rest. */
#define WINDOW_MS 1000
#define DATAGRAMS_PER_WINDOW 256
#define TRIALS_PER_WINDOW 4096

typedef struct neighbour {
    pl_peer peer; /* With the address to try next, or "". */
    pl_beacon_keys keys;
    pl_freshness heard;
    pl_dialler *dialler;
    uint64_t may_dial_at;
    bool is_member;
} neighbour;

typedef struct antenna {
    int fd;
    bool ready;
} antenna;

struct pl_discovery {
    pl_loop *loop;
    const pl_listener *listener;
    antenna v4, v6;

    PL_ARRAY(neighbour *) neighbours;
    bool stale;
    size_t next_called; /* Where the next beacon's slots start, when there are too few for all. */
    uint64_t round_at, stamp;

    bool is_resting;
    uint64_t window_ends_at;
    size_t datagrams, trials;
};

static pleach_status watch(pl_discovery *discovery, antenna *each)
{
    return each->fd < 0 ? PLEACH_OK : pl_loop_watch(discovery->loop, each->fd, &each->ready);
}

static void unwatch_both(pl_discovery *discovery)
{
    pl_loop_unwatch(discovery->loop, discovery->v4.fd);
    pl_loop_unwatch(discovery->loop, discovery->v6.fd);
}

static pleach_status watch_both(pl_discovery *discovery)
{
    pleach_status status = watch(discovery, &discovery->v4);
    if (status == PLEACH_OK) status = watch(discovery, &discovery->v6);
    if (status != PLEACH_OK) unwatch_both(discovery);
    return status;
}

pleach_status pl_discovery_new(pl_discovery **out, pl_loop *loop, const pl_listener *listener)
{
    pl_discovery *discovery = malloc(sizeof *discovery);
    *out = NULL;
    if (!discovery) return PL_NO_MEMORY();
    *discovery =
        (pl_discovery){.loop = loop, .listener = listener, .v4.fd = -1, .v6.fd = -1, .stale = true};
    pleach_status status = pl_lan_open(&discovery->v4.fd, AF_INET);
    if (status == PLEACH_OK) status = pl_lan_open(&discovery->v6.fd, AF_INET6);
    if (status == PLEACH_OK) status = watch_both(discovery);
    if (status == PLEACH_OK)
        *out = discovery;
    else
        pl_discovery_free(discovery);
    return status;
}

static void free_neighbour(neighbour *each)
{
    pl_dialler_free(each->dialler);
    sodium_memzero(each, sizeof *each);
    free(each);
}

void pl_discovery_free(pl_discovery *discovery)
{
    if (!discovery) return;
    for (size_t i = 0; i < discovery->neighbours.count; i++)
        free_neighbour(discovery->neighbours.items[i]);
    free((void *)discovery->neighbours.items);
    unwatch_both(discovery);
    if (discovery->v4.fd >= 0) (void)close(discovery->v4.fd);
    if (discovery->v6.fd >= 0) (void)close(discovery->v6.fd);
    free(discovery);
}

static pleach_status note_member(pl_discovery *discovery, const pl_peer *member)
{
    for (size_t i = 0; i < discovery->neighbours.count; i++) {
        neighbour *known = discovery->neighbours.items[i];
        if (memcmp(known->peer.key, member->key, sizeof member->key) != 0) continue;
        known->is_member = true;
        return PLEACH_OK;
    }
    neighbour *added = calloc(1, sizeof *added);
    if (!added) return PL_NO_MEMORY();
    added->peer = *member;
    added->peer.address[0] = '\0';
    added->is_member = pl_beacon_keys_derive(&added->keys, discovery->loop->store, member->key);
    pleach_status status = PL_PUSH(&discovery->neighbours, added);
    if (status != PLEACH_OK) free_neighbour(added);
    return status;
}

/* One that has been removed stays until its session has ended, and said why. */
static pleach_status follow_members(pl_discovery *discovery)
{
    pl_peer_list members = {0};
    pleach_status status = pl_other_members_load(&members, discovery->loop->store);
    for (size_t i = 0; i < discovery->neighbours.count && status == PLEACH_OK; i++)
        discovery->neighbours.items[i]->is_member = false;
    for (size_t i = 0; i < members.count && status == PLEACH_OK; i++)
        status = note_member(discovery, &members.items[i]);
    free(members.items);
    for (size_t i = discovery->neighbours.count; i-- > 0 && status == PLEACH_OK;) {
        neighbour *each = discovery->neighbours.items[i];
        if (each->is_member || each->dialler) continue;
        discovery->neighbours.items[i] = discovery->neighbours.items[--discovery->neighbours.count];
        free_neighbour(each);
    }
    return status;
}

static bool is_missing(const pl_discovery *discovery, const neighbour *each)
{
    return each->is_member && !pl_hub_is_connected(discovery->loop->hub, each->peer.key);
}

static void hear(pl_discovery *discovery, const pl_beacon *beacon, const pl_lan_ip *sender)
{
    for (size_t i = 0; i < discovery->neighbours.count; i++) {
        neighbour *each = discovery->neighbours.items[i];
        pl_announcement announced;
        pl_address address;
        if (!is_missing(discovery, each)) continue;
        discovery->trials++;
        if (!pl_beacon_open(&announced, beacon, &each->keys, pl_lan_ip_bytes(sender))) continue;
        address.port = announced.port;
        if (pl_beacon_is_fresh(&each->heard, announced.stamp, discovery->loop->now) &&
            pl_lan_ip_format(address.host, sender))
            pl_address_format(each->peer.address, &address);
        return;
    }
}

static bool has_worked_enough(const pl_discovery *discovery)
{
    return discovery->datagrams >= DATAGRAMS_PER_WINDOW || discovery->trials >= TRIALS_PER_WINDOW;
}

static void drain(pl_discovery *discovery, antenna *each)
{
    pl_beacon beacon;
    pl_lan_ip sender;
    for (; each->ready && !has_worked_enough(discovery); discovery->datagrams++) {
        ssize_t size = pl_lan_receive(&beacon, sizeof beacon, &sender, each->fd);
        if (size < 0) break;
        if (size == sizeof beacon) hear(discovery, &beacon, &sender);
    }
    each->ready = false;
}

void pl_discovery_receive(pl_discovery *discovery)
{
    if (discovery->loop->now >= discovery->window_ends_at) {
        discovery->window_ends_at = discovery->loop->now + WINDOW_MS;
        discovery->datagrams = discovery->trials = 0;
        if (discovery->is_resting) discovery->is_resting = watch_both(discovery) != PLEACH_OK;
    }
    drain(discovery, &discovery->v4);
    drain(discovery, &discovery->v6);
    if (has_worked_enough(discovery) && !discovery->is_resting) {
        discovery->is_resting = true;
        unwatch_both(discovery);
    }
    for (size_t i = 0; i < discovery->neighbours.count; i++)
        if (discovery->neighbours.items[i]->dialler)
            pl_dialler_receive(discovery->neighbours.items[i]->dialler);
}

static size_t choose_called(const neighbour *out[PL_BEACON_SLOTS], pl_discovery *discovery)
{
    size_t count = 0, all = discovery->neighbours.count;
    for (size_t tried = 0; tried < all && count < PL_BEACON_SLOTS; tried++) {
        const neighbour *each = discovery->neighbours.items[discovery->next_called++ % all];
        if (is_missing(discovery, each)) out[count++] = each;
    }
    return count;
}

static void call_the_missing(pl_discovery *discovery)
{
    const neighbour *called[PL_BEACON_SLOTS];
    pl_lan_source sources[PL_MAX_LAN_ADDRESSES];
    pl_announcement announcement;
    size_t count = choose_called(called, discovery);
    if (!count) return;
    const pl_ip_list *bound = pl_listener_bound(&announcement.port, discovery->listener);
    size_t source_count = pl_lan_sources(sources, bound);
    /* Of beacons that arrive together the latest counts, so each address gets its turn at that. */
    size_t first = randombytes_uniform((uint32_t)source_count);
    for (size_t i = 0; i < source_count; i++) {
        const pl_lan_source *source = &sources[(first + i) % source_count];
        const pl_lan_ip *ip = &source->ip;
        uint64_t time = pl_wall_clock();
        pl_beacon beacon;
        discovery->stamp = time > discovery->stamp ? time : discovery->stamp + 1;
        announcement.stamp = discovery->stamp;
        pl_beacon_start(&beacon);
        for (size_t slot = 0; slot < count; slot++)
            pl_beacon_fill(&beacon, slot, &called[slot]->keys, pl_lan_ip_bytes(ip), announcement);
        pl_lan_send(ip->any.sa_family == AF_INET ? discovery->v4.fd : discovery->v6.fd, source,
                    pl_bytes_of(&beacon, sizeof beacon));
    }
}

static void report_failure(pl_loop *loop, pleach_status status)
{
    pl_failure failure;
    pl_failure_keep(&failure, status);
    if (status != PLEACH_OK) pl_loop_report(loop, PLEACH_NET_FAILED, "", "", &failure);
}

/* An attempt is never given up for a newer beacon, which waits its turn. */
static void visit(pl_discovery *discovery, neighbour *each)
{
    const pl_dialler_options one_attempt = {.no_retry = true};
    pl_loop *loop = discovery->loop;
    if (each->dialler) pl_dialler_send(each->dialler, true);
    if (each->dialler && pl_dialler_result(each->dialler)) {
        pl_dialler_free(each->dialler);
        each->dialler = NULL;
    }
    if (each->peer.address[0] && !is_missing(discovery, each)) each->peer.address[0] = '\0';
    if (!each->peer.address[0] || each->dialler) return;
    if (loop->now < each->may_dial_at) {
        pl_loop_turn_at(loop, each->may_dial_at);
        return;
    }
    each->may_dial_at = loop->now + DIAL_GAP_MS;
    report_failure(loop, pl_dialler_new(&each->dialler, loop, &each->peer, &one_attempt));
    each->peer.address[0] = '\0';
}

void pl_discovery_send(pl_discovery *discovery)
{
    pl_loop *loop = discovery->loop;
    for (size_t i = 0; i < discovery->neighbours.count; i++)
        visit(discovery, discovery->neighbours.items[i]);
    discovery->stale |= loop->store_changed;
    if (loop->now < discovery->round_at) return;
    discovery->round_at = loop->now + ROUND_MS + randombytes_uniform(ROUND_MS);
    if (discovery->stale) {
        pleach_status status = follow_members(discovery);
        discovery->stale = status != PLEACH_OK;
        report_failure(loop, status);
    }
    if (discovery->listener) call_the_missing(discovery);
}

void pl_discovery_end_turn(pl_discovery *discovery)
{
    for (size_t i = 0; i < discovery->neighbours.count; i++)
        if (discovery->neighbours.items[i]->dialler)
            pl_dialler_end_turn(discovery->neighbours.items[i]->dialler);
    pl_loop_turn_at(discovery->loop, discovery->round_at);
    if (discovery->is_resting) pl_loop_turn_at(discovery->loop, discovery->window_ends_at);
}
