#include "bench/workloads/churn.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PEERS = 3,
    KEYS = 1000,
    CHURN_SEED = 5,
    REPORTS = 10,
    POLL_US = 10000,
    GIVE_UP_MS = 10 * 60 * 1000
};

static const double max_size_ratio = 1.5;
static const char *const names[PEERS] = {"a", "b", "c"};

/* What each peer last did to a key, from which follows what the key may hold in the end. */
typedef struct key_record {
    entry last_set[PEERS];
    bool standing[PEERS]; /* That peer has not removed the key since. */
    bool ends_with_set;   /* Nobody has. */
} key_record;

typedef struct group {
    pleach *stores[PEERS];
    pleach_net *nets[PEERS];
    key_record keys[KEYS];
} group;

static void connect_all(group *all)
{
    for (size_t i = 0; i < PEERS; i++) {
        all->stores[i] = open_buffered(names[i], i ? PLEACH_OPEN_TO_JOIN : PLEACH_OPEN_NEW);
        if (i > 0) must(pleach_clone(all->stores[i], all->stores[0], NULL));
    }
    for (size_t i = 0; i < PEERS; i++) {
        must(pleach_pull(all->stores[i], all->stores[i ? 0 : PEERS - 1], NULL));
        all->nets[i] = listen_on_loopback(all->stores[i]);
        for (size_t earlier = 0; earlier < i; earlier++) {
            char peer[64];
            snprintf(peer, sizeof peer, "%s@%s", names[earlier],
                     pleach_net_address(all->nets[earlier]));
            must(pleach_net_dial(all->nets[i], peer));
        }
    }
}

static void change_a_key(group *all, size_t peer, generator *random)
{
    uint32_t key = draw_below(random, KEYS);
    key_record *record = &all->keys[key];
    const entry *drawn = &record->last_set[peer];
    record->last_set[peer] = draw_entry(random, key);
    record->ends_with_set = record->standing[peer] = draw_below(random, 2);
    if (record->ends_with_set)
        commit_entries(all->stores[peer], drawn, 1);
    else
        must(pleach_remove(all->stores[peer], drawn->path));
}

/* Of whichever peer has the most. */
static void report_growth(const group *all, unsigned percent)
{
    char metric[64];
    uint64_t bytes = 0, commits = 0;
    for (size_t i = 0; i < PEERS; i++) {
        pleach_info *info;
        must(pleach_info_get(&info, all->stores[i]));
        if (info->file_bytes > bytes) bytes = info->file_bytes;
        if (info->commits > commits) commits = info->commits;
        pleach_info_free(info);
    }
    snprintf(metric, sizeof metric, "file_bytes_at_%u", percent);
    report(metric, (double)bytes);
    snprintf(metric, sizeof metric, "commits_at_%u", percent);
    report(metric, (double)commits);
}

static bool is_settled(const group *all)
{
    bool settled = true;
    for (size_t i = 0; i < PEERS; i++) {
        pleach_info *info;
        must(pleach_info_get(&info, all->stores[i]));
        for (size_t m = 0; m < info->member_count; m++)
            settled = settled && info->members[m]->up_to_date && !info->members[m]->holds_since;
        pleach_info_free(info);
    }
    return settled;
}

static void wait_until_settled(const group *all)
{
    double start = now_ms();
    while (!is_settled(all)) {
        if (now_ms() - start > GIVE_UP_MS) die("the peers do not catch up");
        usleep(POLL_US);
    }
    report("catch_up_ms", now_ms() - start);
}

/* The write that the key holds, or NULL. Dies if it should not hold that. */
static const entry *find_survivor(pleach *store, const key_record *record, uint32_t key)
{
    entry wanted;
    pleach_value value;
    const entry *found = NULL;
    entry_set_key(&wanted, key);
    pleach_status status = pleach_register_get(&value, store, wanted.path);
    if (status == PLEACH_ENOTFOUND && !record->ends_with_set) return NULL;
    must(status);
    for (size_t i = 0; i < PEERS; i++)
        if (record->standing[i] && value.size == VALUE_SIZE &&
            memcmp(value.data, record->last_set[i].value, VALUE_SIZE) == 0)
            found = &record->last_set[i];
    pleach_value_dispose(&value);
    if (!found) die("%s holds a value that was replaced or removed", wanted.path);
    return found;
}

/* Closes the store. */
static double compacted_bytes(pleach *store, const char *name)
{
    pleach_info *info;
    must(pleach_gc(NULL, store, NULL));
    pleach_close(store);
    must(pleach_compact(name));
    store = open_durable(name, PLEACH_OPEN_EXISTING);
    must(pleach_check(store));
    must(pleach_info_get(&info, store));
    double bytes = (double)info->file_bytes;
    pleach_info_free(info);
    pleach_close(store);
    return bytes;
}

static size_t count_values(pleach *store, const char *path)
{
    pleach_iter *values;
    const pleach_item *item;
    size_t count = 0;
    must(pleach_register_values(&values, store, path));
    for (must(pleach_iter_next(&item, values)); item; must(pleach_iter_next(&item, values)))
        count++;
    pleach_iter_free(values);
    return count;
}

/* It is collected and compacted too, so that it holds the data and nothing else. */
static double fresh_store_bytes(const group *all)
{
    size_t count = 0, values = 0;
    entry *live = allocate(KEYS, sizeof *live);
    for (uint32_t key = 0; key < KEYS; key++) {
        const entry *survivor = find_survivor(all->stores[0], &all->keys[key], key);
        if (survivor) live[count++] = *survivor;
    }
    for (size_t i = 0; i < count; i++)
        values += count_values(all->stores[0], live[i].path);
    report("live_keys", (double)count);
    report("live_values", (double)values); /* The fresh store lacks the concurrent ones. */
    pleach *fresh = open_durable("fresh", PLEACH_OPEN_NEW);
    commit_entries(fresh, live, count);
    free(live);
    return compacted_bytes(fresh, "fresh");
}

static void compare_with_fresh(group *all)
{
    double fresh = fresh_store_bytes(all), largest = 0;
    for (size_t i = 0; i < PEERS; i++) {
        double bytes = compacted_bytes(all->stores[i], names[i]);
        if (bytes > largest) largest = bytes;
    }
    report("compacted_bytes", largest);
    report("fresh_bytes", fresh);
    report("size_ratio", largest / fresh);
    if (largest > max_size_ratio * fresh)
        die("compacted, a store takes %.0f bytes: over %.1f times the %.0f of a fresh one", largest,
            max_size_ratio, fresh);
}

void churn_live(uint32_t changes)
{
    generator random = {CHURN_SEED};
    group *all = allocate(1, sizeof *all);
    connect_all(all);
    double start = now_ms();
    for (uint32_t done = 1; done <= changes; done++) {
        change_a_key(all, done % PEERS, &random);
        if (done % (changes / REPORTS) == 0) report_growth(all, done / (changes / 100));
    }
    report("changes_per_s", changes / (now_ms() - start) * 1000);
    wait_until_settled(all);
    for (size_t i = 0; i < PEERS; i++) {
        pleach_net_stop(all->nets[i]);
        expect_same_state(all->stores[i], all->stores[0]);
    }
    compare_with_fresh(all);
    free(all);
}
