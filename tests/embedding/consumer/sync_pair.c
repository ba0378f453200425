/* What a user of the library writes: two stores sync over loopback. It is also valid C++. */
#include <pleach.h>
#include <stdio.h>
#include <stdlib.h>

static void check(pleach_status status)
{
    if (status == PLEACH_OK) return;
    fprintf(stderr, "%s\n", pleach_message(status));
    exit(1);
}

static pleach *open_store(const char *name, pleach_open_mode mode)
{
    pleach *store;
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = name;
    options.mode = mode;
    check(pleach_open(&store, name, &options));
    return store;
}

static void print_visits(pleach *store)
{
    int64_t visits;
    check(pleach_counter_get(&visits, store, "visits"));
    printf("%d\n", (int)visits);
}

int main(void)
{
    pleach *ana = open_store("ana", PLEACH_OPEN_NEW), *ben = open_store("ben", PLEACH_OPEN_TO_JOIN);
    pleach_net *net;
    char *ticket;
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    options.listen = "127.0.0.1:0";
    check(pleach_net_start(&net, ana, &options));
    check(pleach_invite(&ticket, ana, NULL));
    check(pleach_join(ben, ticket, NULL));

    check(pleach_counter_add(ana, "visits", 2));
    check(pleach_counter_add(ben, "visits", 3));
    check(pleach_sync(ben, "ana", NULL));
    print_visits(ana);
    print_visits(ben);

    pleach_free(ticket);
    pleach_net_stop(net);
    pleach_close(ana);
    pleach_close(ben);
    return 0;
}
