/* What the kernel knows of a TCP connection that libzmq holds. libzmq shows only whole messages,
 * and on a slow link one of those can take minutes. */
#ifndef PL_IO_TRAFFIC_H
#define PL_IO_TRAFFIC_H

#include <stdint.h>

#define PL_MAX_SLACK_MS 300000

typedef struct pl_traffic {
    int fd; /* -1 for none. */
    uint64_t bytes, sampled_at;
    uint32_t segments;

    uint64_t last_byte_at; /* 0 until one has come. */
    uint64_t slack_ms;     /* How long a packet may take that has to be sent twice. */
} pl_traffic;

/* Also moves a slow connection that loses packets from BBR to Reno. That is all it changes, so a
 * descriptor that libzmq has just closed does no harm. */
void pl_traffic_sample(pl_traffic *traffic, uint64_t now);

#endif
