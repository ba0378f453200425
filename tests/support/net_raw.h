/* A CURVE client worked by hand, to do what Pleach's own would not. It lasts for the story. */
#ifndef TEST_NET_RAW_H
#define TEST_NET_RAW_H

#include "net/io/socket.h"
#include "tests/support/net_node.h"

typedef struct raw_client {
    pl_loop *loop;
    pl_socket socket;
    pl_monitor monitor;
    uint8_t server_key[PL_CURVE_KEY_SIZE];
    int seen;            /* The monitor's events so far. */
    pl_session *session; /* Speaks for `store`, when told to. */
    size_t received, received_bytes;
} raw_client;

void curve_key_of(uint8_t out[PL_CURVE_KEY_SIZE], pleach *store);

/* Starts to connect, with the keys of `store`. A NULL `route` is a random routing id. */
raw_client *raw_connect(pleach *store, pleach *server, const char *port, const char *route);
void raw_hang_up(raw_client *client);

/* Whether the ZMQ_EVENT_ has happened. */
bool raw_saw(raw_client *client, int event);

/* Waits for the handshake, and sends one frame. */
void raw_send(raw_client *client, const void *data, size_t size);

/* Gives the session what has arrived, or sends what it has to say, or both. */
const pl_session_state *raw_listen(raw_client *client);
void raw_speak(raw_client *client);
const pl_session_state *raw_converse(raw_client *client);

#endif
