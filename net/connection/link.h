/* One sync session on one connection, dialled or accepted: moves its messages, and reports its
 * progress as events. Its owner reports its end. */
#ifndef PL_CONNECTION_LINK_H
#define PL_CONNECTION_LINK_H

#include "net/io/socket.h"
#include "net/io/traffic.h"

#define PL_MAX_ROUTE_SIZE 255

/* Starts as {0}. */
typedef struct pl_link {
    pl_session *session;
    pl_socket *socket;
    uint8_t route[PL_MAX_ROUTE_SIZE]; /* On a ROUTER, the connection's routing id. */
    size_t route_size;
    char address[PL_MAX_ADDRESS_SIZE + 1];

    pl_buf unsent; /* The message that the socket had no room for. */
    bool blocked;
    pl_traffic traffic;
    uint64_t handshake_ms; /* How long that took, if known: the greeting may take as long. */
    uint64_t probed_at;    /* The bytes that had passed when memory was last tried for. */
    bool reported_joined, reported_connected, reported_synced, reported_healed, reported_refusal;

    bool finished;
    pl_failure failure; /* Why it finished. */
} pl_link;

/* `route` is empty on a DEALER. Set `traffic.fd` afterwards. */
pleach_status pl_link_open(pl_link *link, pl_socket *socket, pl_bytes route, const char *address,
                           const pl_session_options *options);
void pl_link_dispose(pl_link *link);

/* Takes the last frame of `message`. */
void pl_link_receive(pl_link *link, pl_frames *message);

/* Tells the session of bytes that make no whole message yet. Before any link sends. */
void pl_link_note_traffic(pl_link *link);

/* Sends a bounded number of the session's messages. */
void pl_link_send(pl_link *link);

/* Asks for its next turn. After every link has sent, as one session can make another's work due. */
void pl_link_end_turn(pl_link *link);

/* The connection is gone, and all that came over it has been received. Finishes the link. */
void pl_link_lose(pl_link *link);

/* Queues a goodbye if there is room. Reports nothing. */
void pl_link_say_goodbye(pl_link *link);

static inline const pl_session_state *pl_link_state(const pl_link *link)
{
    return pl_session_state_of(link->session);
}

#endif
