#include "tests/support/support.h"

#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_PEERS 128

static char scratch[PATH_MAX];
static pleach *open_peers[MAX_PEERS];

void expect_status_at(pleach_status got, pleach_status wanted, const char *words, const char *call,
                      const char *file, int line)
{
    if (got == wanted && strstr(pleach_message(got), words)) return;
    print_error("%s\n  gave %d: %s\n  expected %d: %s\n", call, got, pleach_message(got), wanted,
                words);
    _fail(file, line);
}

int enter_scratch(void **state)
{
    const char *parent = getenv("TMPDIR");
    (void)state;
    (void)snprintf(scratch, sizeof scratch, "%s/pleach-test-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(scratch) ? chdir(scratch) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

int delete_folder(const char *path)
{
    return nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

int leave_scratch(void **state)
{
    (void)state;
    for (size_t i = 0; i < MAX_PEERS; i++)
        if (open_peers[i]) close_peer(open_peers[i]);
    return chdir("/") || delete_folder(scratch);
}

pleach *open_peer(const char *name, const pleach_open_options *options)
{
    size_t slot = 0;
    while (slot < MAX_PEERS - 1 && open_peers[slot])
        slot++;
    assert_null(open_peers[slot]);
    OK(pleach_open(&open_peers[slot], name, options));
    return open_peers[slot];
}

pleach *open_branch(const char *name, const char *branch)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.branch = branch;
    return open_peer(name, &options);
}

void close_peer(pleach *peer)
{
    for (size_t i = 0; i < MAX_PEERS; i++)
        if (open_peers[i] == peer) open_peers[i] = NULL;
    pleach_close(peer);
}

static pleach *make_peer(const char *name, pleach_open_mode mode)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = name;
    options.mode = mode;
    return open_peer(name, &options);
}

pleach *found_group(const char *name)
{
    return make_peer(name, PLEACH_OPEN_NEW);
}

pleach *clone_peer(pleach *source, const char *name)
{
    pleach *peer = make_peer(name, PLEACH_OPEN_TO_JOIN);
    OK(pleach_clone(peer, source, NULL));
    return peer;
}

void pull(pleach *into, pleach *from)
{
    OK(pleach_pull(into, from, NULL));
}

bool same_state(pleach *a, pleach *b)
{
    pleach_info *first, *second;
    OK(pleach_info_get(&first, a));
    OK(pleach_info_get(&second, b));
    bool same = memcmp(first->state, second->state, sizeof first->state) == 0;
    pleach_info_free(first);
    pleach_info_free(second);
    return same;
}

void settle(pleach *const *peers, size_t count)
{
    for (size_t i = 1; i < count; i++)
        pull(peers[0], peers[i]);
    for (size_t i = 1; i < count; i++) {
        pull(peers[i], peers[0]);
        assert_true(same_state(peers[0], peers[i]));
    }
}

uint64_t commit_count(pleach *peer)
{
    pleach_info *info;
    OK(pleach_info_get(&info, peer));
    uint64_t commits = info->commits;
    pleach_info_free(info);
    return commits;
}

const char *last_commit(pleach *store)
{
    static char names[16][PLEACH_COMMIT_NAME_SIZE];
    static size_t calls;
    pleach_commit_id id;
    OK(pleach_last_commit(&id, store));
    return pleach_commit_name(names[calls++ % 16], &id);
}

void collect_everywhere(pleach *const *peers, size_t count)
{
    settle(peers, count);
    settle(peers, count);
    for (size_t i = 0; i < count; i++) {
        OK(pleach_gc(NULL, peers[i], NULL));
        assert_int_equal(commit_count(peers[i]), 0);
    }
}

uint64_t test_setting(const char *name, uint64_t fallback)
{
    const char *given = getenv(name);
    return given ? strtoull(given, NULL, 10) : fallback;
}

uint64_t test_seed(void)
{
    uint64_t seed = test_setting("PLEACH_SEED", 1);
    print_message("PLEACH_SEED=%" PRIu64 "\n", seed);
    return seed;
}

/* SplitMix64 */
uint64_t random_below(uint64_t *state, uint64_t bound)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return (mixed ^ (mixed >> 31)) % bound;
}
