/* A running peer: a listener and a dial list, turned by a library thread or by the application. */
#include <pleach/net.h>

#include "engine/sync/hub.h"
#include "net/discovery/discovery.h"
#include "net/invite/listen_file.h"
#include "net/io/address.h"
#include "net/peer/dial_list.h"
#include "storage/base/process.h"
#include "storage/base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>

#define LISTEN_FILE_RETRY_MS 2000

struct pleach_net {
    pl_loop *loop;
    pl_dial_list *dial_list;
    pl_listener *listener; /* NULL if it only dials. */
    pl_listen_file *listen_file;
    uint64_t listen_file_at; /* When to try again for one that the disk had no room for. */
    pl_discovery *discovery; /* NULL unless asked for. */

    bool manual, in_poll;
    bool has_thread;
    pthread_t thread;
    atomic_bool stopping;
    unsigned fork_depth; /* A forked child must leave its parent's sockets and listen file alone. */
};

static pleach_status post_listen_file(pleach_net *net)
{
    net->listen_file_at = net->loop->now + LISTEN_FILE_RETRY_MS;
    return pl_listen_file_post(&net->listen_file, pl_store_directory(net->loop->store),
                               pl_listener_address(net->listener));
}

static pleach_status take_turn(pleach_net *net, int timeout_ms)
{
    PL_TRY(pl_loop_wait(net->loop, timeout_ms));
    /* Everything is received first, so that one flush stores the commits of all peers. */
    pl_dial_list_receive(net->dial_list);
    if (net->discovery) pl_discovery_receive(net->discovery);
    if (net->listener) {
        pl_listener_receive(net->listener);
        pl_listener_send(net->listener);
    }
    pl_dial_list_send(net->dial_list);
    if (net->discovery) pl_discovery_send(net->discovery);

    if (net->listener && !net->listen_file &&
        (net->loop->now < net->listen_file_at || post_listen_file(net) != PLEACH_OK))
        pl_loop_turn_at(net->loop, net->listen_file_at);
    if (net->discovery) pl_discovery_end_turn(net->discovery);
    if (net->listener) pl_listener_end_turn(net->listener);
    pl_dial_list_end_turn(net->dial_list);
    pl_loop_end_turn(net->loop);
    return PLEACH_OK;
}

static void *run(void *context)
{
    pleach_net *net = context;
    pl_failure failure = {0};
    while (failure.status == PLEACH_OK && !atomic_load(&net->stopping))
        failure.status = take_turn(net, -1);
    if (failure.status != PLEACH_OK) {
        pl_failure_keep(&failure, failure.status);
        pl_loop_report(net->loop, PLEACH_NET_FAILED, "", "", &failure);
    }
    return NULL;
}

static pleach_status set_up(pleach_net *net, pleach *store, const pleach_net_options *options)
{
    PL_TRY(pl_loop_new(&net->loop, store, options->on_event, options->context));
    PL_TRY(pl_hub_track_presence(net->loop->hub, true));
    PL_TRY(pl_dial_list_new(&net->dial_list, net->loop));
    if (options->listen) {
        PL_TRY(pl_listener_new(&net->listener, net->loop, options->listen));
        pleach_status posted = post_listen_file(net);
        if (posted != PLEACH_EFULL) PL_TRY(posted);
    }
    if (options->discover) PL_TRY(pl_discovery_new(&net->discovery, net->loop, net->listener));
    for (const char *const *peer = options->peers; peer && *peer; peer++)
        PL_TRY(pl_dial_list_add(net->dial_list, *peer));
    if (net->manual) return PLEACH_OK;
    PL_TRY(pl_thread_start(&net->thread, run, net));
    net->has_thread = true;
    return PLEACH_OK;
}

pleach_status pleach_net_start(pleach_net **out, pleach *store, const pleach_net_options *given)
{
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    if (!out) return PL_FAIL(PLEACH_EINVAL, "pleach_net_start() needs a place for the network");
    *out = NULL;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_options_read(&options, sizeof options, given));

    /* Handed over before the thread starts, as the first event's callback may want it. */
    pleach_net *net = *out = calloc(1, sizeof *net);
    if (!net) return PL_NO_MEMORY();
    net->manual = options.manual;
    net->fork_depth = pl_fork_depth();
    atomic_init(&net->stopping, false);
    pleach_status status = set_up(net, store, &options);
    if (status != PLEACH_OK) {
        pleach_net_stop(net);
        *out = NULL;
    }
    return status;
}

void pleach_net_stop(pleach_net *net)
{
    if (!net || net->fork_depth != pl_fork_depth()) return;
    if (net->has_thread) {
        atomic_store(&net->stopping, true);
        pl_loop_wake(net->loop);
        (void)pthread_join(net->thread, NULL);
    }
    pl_listen_file_withdraw(net->listen_file);
    pl_discovery_free(net->discovery);
    pl_listener_free(net->listener);
    pl_dial_list_free(net->dial_list);
    pl_loop_free(net->loop);
    free(net);
}

const char *pleach_net_address(const pleach_net *net)
{
    return net && net->listener ? pl_listener_address(net->listener) : NULL;
}

pleach_status pleach_net_dial(pleach_net *net, const char *peer)
{
    if (!net || !peer)
        return PL_FAIL(PLEACH_EINVAL, "pleach_net_dial() needs a network and a peer");
    return pl_dial_list_add(net->dial_list, peer);
}

int pleach_net_fd(const pleach_net *net)
{
    return net && net->manual ? net->loop->epoll_fd : -1;
}

pleach_status pleach_net_poll(pleach_net *net, int timeout_ms)
{
    if (!net || !net->manual)
        return PL_FAIL(PLEACH_EINVAL, "pleach_net_poll() needs a network started as manual");
    if (net->fork_depth != pl_fork_depth())
        return PL_FAIL(PLEACH_EINVAL, "the network was started before fork()");
    if (net->in_poll)
        return PL_FAIL(PLEACH_EBUSY, "pleach_net_poll() was called from its own callback");
    net->in_poll = true;
    pleach_status status = take_turn(net, timeout_ms);
    net->in_poll = false;
    return status;
}

pleach_status pleach_peer_forget(pleach *store, const char *member)
{
    pl_peer peer;
    PL_TRY(pl_require_main(store));
    if (!member) return PL_FAIL(PLEACH_EINVAL, "pleach_peer_forget() needs a member");
    PL_TRY(pl_peer_find(&peer, store, member));
    if (!*peer.address)
        return PL_FAIL(PLEACH_ENOTFOUND, "no address is remembered for %s", peer.name);
    return pl_peer_remember(store, peer.key, NULL);
}
