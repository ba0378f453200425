/* A store's background thread. It tells subscribers of writes by other processes, flushes a buffer
 * whose time has come, and collects history. A store without subscribers or a buffer has none, and
 * collects after its commits. */
#ifndef PL_STORE_BACKGROUND_H
#define PL_STORE_BACKGROUND_H

#include "storage/base/bytes.h"

#include <pleach/engine.h>
#include <pthread.h>
#include <stdatomic.h>

typedef struct pl_store pl_store;

typedef struct pl_background {
    pthread_mutex_t mutex;
    pthread_t thread;
    atomic_bool running;
    bool stopping;
    int wake_fd;
    bool is_notified; /* Of other processes' writes. Otherwise it has to look often. */
    PL_ARRAY(int) subscribers;
    uint64_t announced; /* The latest transaction id that they were told of. */
} pl_background;

void pl_background_init(pl_background *background);
pleach_status pl_background_start(pl_store *store);
void pl_background_stop(pl_background *background);
void pl_background_dispose(pl_background *background);
void pl_background_wake(pl_background *background);

/* Tells the subscribers, if the store has changed since they were last told. */
void pl_background_announce(pl_store *store);

/* Has them told again within a second, for one that could not read the change. */
void pl_background_repeat(pl_background *background);

/* Has 1 added to the eventfd `fd` after each durable change to the store, by any process.
 * A subscriber may go on using `store` after pleach_close(), until it unsubscribes. */
pleach_status pl_store_subscribe(pleach *store, int fd);
void pl_store_unsubscribe(pleach *store, int fd);

#endif
