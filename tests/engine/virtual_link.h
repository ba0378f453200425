/* Two sessions joined by a link of a given rate and delay, on a virtual clock. */
#ifndef TEST_VIRTUAL_LINK_H
#define TEST_VIRTUAL_LINK_H

#include "tests/support/net_node.h"

#include "engine/sync/session_private.h"

#define FRAMING 110 /* What CURVE and TCP add to a message. */
#define STEP_MS 20
#define MOST_QUEUED 8192
#define AN_HOUR 3600000
#define MODEM 1200 /* Bytes a second. */
#define FAST 100000000
#define LARGE 1000000

/* One direction of a link, with a queue that loses nothing. */
typedef struct way {
    uint64_t rate, delay_ms;
    struct {
        pl_buf bytes;
        uint64_t starts_at, ends_at;
    } queue[MOST_QUEUED];
    size_t first, end, largest;
    uint64_t free_at_us, delivered;
} way;

typedef struct channel {
    pl_session *ends[2];
    way ways[2];            /* From each end. */
    bool is_released;       /* End 0 hears only whole messages, and credits once for each MiB. */
    bool sends_full_pieces; /* End 1 does, as a released sender does. */
} channel;

extern uint64_t now;

pl_hub *hub_of(pleach *store);
pl_hub *lasting_hub(pleach *store);

/* End 0 dials, and ends once both have caught up. */
channel *connect_hubs(pl_hub *dialler, pl_hub *listener, uint64_t up, uint64_t down);

void cut(channel *over);
void send_all(channel *over, size_t from);
void carry(channel *over);
bool has_ended(const channel *over);
pleach_status outcome(const channel *over);

/* Until the session ends, or `most` bytes have come down. Gives the time that it took. */
uint64_t run(channel *over, uint64_t most);

/* A store that has been admitted, and has yet to fetch its snapshot. */
pleach *newcomer(pleach *inviter, const char *name);

#endif
