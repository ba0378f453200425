#include "bench/support/replica.h"

#include "bench/support/measure.h"

#include <stdio.h>
#include <string.h>

static pleach *open_store(const char *name, pleach_open_mode mode, bool buffered)
{
    pleach *store;
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = mode;
    options.name = name;
    options.buffered = buffered;
    must(pleach_open(&store, name, &options));
    return store;
}

pleach *open_buffered(const char *name, pleach_open_mode mode)
{
    return open_store(name, mode, true);
}

pleach *open_durable(const char *name, pleach_open_mode mode)
{
    return open_store(name, mode, false);
}

void commit_entries(pleach *store, const entry *entries, size_t count)
{
    pleach *txn;
    must(pleach_begin(&txn, store));
    for (const entry *each = entries; each < entries + count; each++)
        must(pleach_register_set(txn, each->path, pleach_string_n(each->value, VALUE_SIZE)));
    must(pleach_commit(txn, NULL));
}

void expect_entries(pleach *db, const entry *entries, size_t count)
{
    for (const entry *each = entries; each < entries + count; each++) {
        pleach_value value;
        must(pleach_register_get(&value, db, each->path));
        if (value.kind != PLEACH_STRING || value.size != VALUE_SIZE ||
            memcmp(value.data, each->value, VALUE_SIZE) != 0)
            die("%s has the wrong value", each->path);
        pleach_value_dispose(&value);
    }
}

static bool note_bytes(const pleach_progress *progress, void *bytes)
{
    *(uint64_t *)bytes = progress->bytes_received + progress->bytes_sent;
    return true;
}

static pleach_sync_options counting(uint64_t *bytes)
{
    pleach_sync_options options = PLEACH_SYNC_OPTIONS_INIT;
    options.on_progress = note_bytes;
    options.context = bytes;
    return options;
}

uint64_t hand_over(pleach_link *link)
{
    uint64_t bytes = 0;
    pleach_sync_options options = counting(&bytes);
    must(pleach_link_exchange(link, &options));
    return bytes;
}

pleach_link *open_link(pleach *a, pleach *b)
{
    pleach_link *link;
    must(pleach_link_open(&link, a, b));
    hand_over(link);
    return link;
}

static uint64_t pull(pleach *store, pleach *source)
{
    uint64_t bytes = 0;
    pleach_sync_options options = counting(&bytes);
    must(pleach_pull(store, source, &options));
    return bytes;
}

uint64_t exchange(pleach *a, pleach *b)
{
    uint64_t bytes = pull(a, b);
    bytes += pull(b, a);
    must(pleach_flush(a));
    must(pleach_flush(b));
    return bytes;
}

void expect_same_state(pleach *a, pleach *b)
{
    pleach_info *of_a, *of_b;
    must(pleach_info_get(&of_a, a));
    must(pleach_info_get(&of_b, b));
    if (memcmp(of_a->state, of_b->state, sizeof of_a->state) != 0) die("the state hashes differ");
    pleach_info_free(of_a);
    pleach_info_free(of_b);
}

uint64_t used_bytes(pleach *store)
{
    pleach_info *info;
    must(pleach_info_get(&info, store));
    uint64_t bytes = info->used_bytes;
    pleach_info_free(info);
    return bytes;
}

void open_pair(pleach *pair[2])
{
    pair[0] = open_buffered("a", PLEACH_OPEN_NEW);
    pair[1] = open_buffered("b", PLEACH_OPEN_TO_JOIN);
    must(pleach_clone(pair[1], pair[0], NULL));
    exchange(pair[0], pair[1]);
}

void close_pair(pleach *pair[2])
{
    expect_same_state(pair[0], pair[1]);
    pleach_close(pair[1]);
    pleach_close(pair[0]);
}

pleach_net *listen_on_loopback(pleach *store)
{
    pleach_net *net;
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    options.listen = "127.0.0.1:0";
    must(pleach_net_start(&net, store, &options));
    return net;
}

uint64_t sync_with(pleach *store, const char *name, const pleach_net *net)
{
    char peer[96];
    uint64_t bytes = 0;
    pleach_sync_options options = counting(&bytes);
    snprintf(peer, sizeof peer, "%s@%s", name, pleach_net_address(net));
    must(pleach_sync(store, peer, &options));
    return bytes;
}
