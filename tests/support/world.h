/* Real stores and sync sessions on a simulated network, with simulated clocks and randomness, so
 * that a seed replays exactly. */
#ifndef TEST_WORLD_H
#define TEST_WORLD_H

#include "engine/sync/session.h"
#include "tests/support/support.h"

#define MOST_DEVICES 50

typedef struct device {
    char name[16];
    pleach *store; /* NULL while it is down. */
    pl_hub *hub;
    uint8_t key[PL_CURVE_KEY_SIZE];
    uint64_t clock_origin; /* Its wall clock when the world began. */
    uint64_t boot;         /* Names its latest start; 0 if its host tells no uptime. */
    bool is_joining;
} device;

typedef enum mishap {
    NO_MISHAP,
    LOSS,
    REPETITION,
    REORDERING
} mishap;

/* Call once, before any store is opened. */
void world_take_over_randomness(void);

void world_begin(uint64_t seed);
uint64_t chance_below(uint64_t bound);
void pass_time(uint64_t milliseconds);

/* Has the wall clock be this device's, and gives its store. */
pleach *at(const device *one);

void device_start(device *one, pleach_open_mode mode);

/* Cuts its links too. Nothing is buffered, so that is all that a crash amounts to. */
void device_stop(device *one);

void link_devices(device *dialler, device *listener);

/* Does nothing if the inviter knows that it is no member. */
void link_invite(device *guest, device *inviter);

device *link_owner(size_t index, size_t side);
size_t link_count(void);
void link_cut(size_t index);

/* Has one end of a link speak, and the other hear its oldest message. Fails the test if a session
 * ends for a reason that the network does not explain. */
void link_carry(size_t index, size_t from, mishap trouble);

/* Carries everything until all links have had only pings for a while. */
void world_settle(void);

#endif
