/* The socket that IRC clients connect to. IRC is plain text, so it is only ever on loopback. */
#ifndef CHAT_LISTEN_H
#define CHAT_LISTEN_H

#include "cli/support/report.h"

enum {
    LISTENER_ADDRESS_SIZE = 80
};

typedef struct listener {
    int fd;
    char address[LISTENER_ADDRESS_SIZE]; /* With the real port. */
} listener;

/* Close `out->fd`, which is -1 after a failure. */
outcome listen_on_loopback(listener *out, const char *address);

#endif
