#include "bench/workloads/live.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    SEED = 13,
    MAX_PEERS = 50,
    FEW_DIALS = 3,
    SINGLE_COMMITS = 9,
    STREAM_COMMITS = 100,
    STREAM_PAUSE_MS = 20,
    LARGE_SIZE = 256 << 10,
    POLL_US = 200,
    QUIET_MS = 1500,
    IDLE_MS = 10000,
    GIVE_UP_MS = 300000
};

typedef struct crowd {
    size_t count, links;
    pleach *stores[MAX_PEERS];
    pleach_net *nets[MAX_PEERS];
    uint64_t entries;
    generator random;
} crowd;

static int descriptor_limit;

/* Received on all this process's connections, with ZeroMQ's framing and encryption. */
static double bytes_so_far(void)
{
    uint64_t bytes = 0;
    for (int fd = 0; fd < descriptor_limit; fd++) {
        struct tcp_info info;
        socklen_t size = sizeof info;
        if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) == 0)
            bytes += info.tcpi_bytes_received;
    }
    return (double)bytes;
}

static void allow_descriptors(size_t wanted)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_max < wanted)
        die("this takes %zu open files", wanted);
    limit.rlim_cur = wanted;
    descriptor_limit = (int)wanted;
    setrlimit(RLIMIT_NOFILE, &limit);
}

static void dial(crowd *all, size_t from, size_t to)
{
    char peer[96];
    snprintf(peer, sizeof peer, "peer%zu@%s", to, pleach_net_address(all->nets[to]));
    must(pleach_net_dial(all->nets[from], peer));
    all->links++;
}

/* Each dials `dials` of those before it, spread evenly. */
static void assemble(crowd *all, size_t dials)
{
    allow_descriptors(all->count * (64 + 4 * dials));
    for (size_t i = 0; i < all->count; i++) {
        char name[32];
        snprintf(name, sizeof name, "peer%zu", i);
        all->stores[i] = open_durable(name, i ? PLEACH_OPEN_TO_JOIN : PLEACH_OPEN_NEW);
        if (i) must(pleach_clone(all->stores[i], all->stores[0], NULL));
    }
    for (size_t i = 0; i < all->count; i++) {
        size_t count = i < dials ? i : dials;
        if (i) must(pleach_pull(all->stores[i], all->stores[0], NULL));
        all->nets[i] = listen_on_loopback(all->stores[i]);
        for (size_t k = 1; k <= count; k++)
            dial(all, i, k * i / count - 1);
    }
}

static void wait_for_entries(const crowd *all)
{
    double start = now_ms();
    for (size_t i = 0; i < all->count;) {
        uint64_t length;
        must(pleach_log_length(&length, all->stores[i], "log"));
        if (length > all->entries || now_ms() - start > GIVE_UP_MS)
            die("the peers do not converge");
        if (length == all->entries)
            i++;
        else
            usleep(POLL_US);
    }
}

static bool is_known_everywhere(const crowd *all)
{
    bool known = true;
    size_t connected = 0;
    for (size_t i = 0; i < all->count && known; i++) {
        pleach_info *info;
        must(pleach_info_get(&info, all->stores[i]));
        for (size_t m = 0; m < info->member_count; m++) {
            known = known && info->members[m]->up_to_date && info->members[m]->online;
            connected += info->members[m]->connected;
        }
        pleach_info_free(info);
    }
    return known && connected == 2 * all->links;
}

/* Until every acknowledgement has got round, and a while for those still on their way. */
static void wait_until_quiet(const crowd *all)
{
    for (double start = now_ms(); !is_known_everywhere(all); usleep(100 * 1000))
        if (now_ms() - start > GIVE_UP_MS) die("the peers do not fall quiet");
    usleep(QUIET_MS * 1000);
}

/* The bytes do not compress. */
static void append_somewhere(crowd *all, size_t size)
{
    uint8_t *bytes = allocate(size, 1);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)draw_below(&all->random, 256);
    pleach *writer = all->stores[draw_below(&all->random, (uint32_t)all->count)];
    must(pleach_log_append(writer, "log", pleach_bytes(bytes, size)));
    all->entries++;
    free(bytes);
}

static double bytes_for_each_peer(const crowd *all, double before, size_t commits)
{
    return (bytes_so_far() - before) / (double)(commits * (all->count - 1));
}

static void measure_single_commits(crowd *all)
{
    double times[SINGLE_COMMITS], before = bytes_so_far();
    for (size_t i = 0; i < SINGLE_COMMITS; i++) {
        double start = now_ms();
        append_somewhere(all, VALUE_SIZE);
        wait_for_entries(all);
        times[i] = now_ms() - start;
        wait_until_quiet(all);
    }
    report("converge_ms", median(times, SINGLE_COMMITS));
    report("lone_commit_bytes", bytes_for_each_peer(all, before, SINGLE_COMMITS));
}

static void measure_stream(crowd *all)
{
    double before = bytes_so_far();
    for (size_t i = 0; i < STREAM_COMMITS; i++) {
        usleep(STREAM_PAUSE_MS * 1000);
        append_somewhere(all, VALUE_SIZE);
    }
    double start = now_ms();
    wait_for_entries(all);
    report("stream_lag_ms", now_ms() - start);
    wait_until_quiet(all);
    report("stream_commit_bytes", bytes_for_each_peer(all, before, STREAM_COMMITS));
}

static void measure_copies(crowd *all)
{
    double before = bytes_so_far();
    append_somewhere(all, LARGE_SIZE);
    wait_for_entries(all);
    wait_until_quiet(all);
    report("copies_per_peer", bytes_for_each_peer(all, before, 1) / LARGE_SIZE);
}

static void measure_crowd(uint32_t peers, size_t dials)
{
    crowd *all = allocate(1, sizeof *all);
    all->count = peers;
    all->random = (generator){SEED};
    assemble(all, dials);
    wait_until_quiet(all);
    report("links", (double)all->links);
    measure_single_commits(all);
    measure_stream(all);
    measure_copies(all);

    double before = bytes_so_far();
    usleep(IDLE_MS * 1000);
    report("idle_bytes_per_link_s", (bytes_so_far() - before) * 1e3 / IDLE_MS / (double)all->links);
    for (size_t i = 0; i < peers; i++) {
        pleach_net_stop(all->nets[i]);
        expect_same_state(all->stores[i], all->stores[0]);
    }
    for (size_t i = 0; i < peers; i++)
        pleach_close(all->stores[i]);
    free(all);
}

void live_all_to_all(uint32_t peers)
{
    measure_crowd(peers, peers - 1);
}

void live_sparse(uint32_t peers)
{
    measure_crowd(peers, FEW_DIALS);
}
