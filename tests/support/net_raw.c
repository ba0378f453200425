#include "tests/support/net_raw.h"

#include <stdlib.h>

void curve_key_of(uint8_t out[PL_CURVE_KEY_SIZE], pleach *store)
{
    uint8_t secret_key[PL_CURVE_KEY_SIZE];
    pl_store_curve_keys(out, secret_key, store);
}

void raw_hang_up(raw_client *client)
{
    pl_monitor_close(&client->monitor);
    pl_socket_close(&client->socket);
}

static void free_client(void *thing)
{
    raw_client *client = thing;
    raw_hang_up(client);
    if (client->session) pl_session_free(client->session);
    pl_loop_free(client->loop);
    free(client);
}

raw_client *raw_connect(pleach *store, pleach *server, const char *port, const char *route)
{
    raw_client *client = calloc(1, sizeof *client);
    if (!client) abort();
    at_story_end(free_client, client);
    curve_key_of(client->server_key, server);
    pl_session_options options = {.peer_key = client->server_key, .dialled = true};
    OK(pl_loop_new(&client->loop, store, NULL, NULL));
    OK(pl_session_new(&client->session, client->loop->hub, &options, client->loop->now));
    OK(pl_socket_open_client(&client->socket, client->loop, client->server_key, false));
    if (route)
        assert_int_equal(zmq_setsockopt(client->socket.zmq, ZMQ_ROUTING_ID, route, strlen(route)),
                         0);
    OK(pl_monitor_open(&client->monitor, &client->socket, ZMQ_EVENT_ALL));
    OK(pl_socket_connect(&client->socket, "127.0.0.1", (uint16_t)strtoul(port, NULL, 10)));
    return client;
}

bool raw_saw(raw_client *client, int event)
{
    pl_monitor_event next;
    client->monitor.events.ready = true;
    while (pl_monitor_next(&next, &client->monitor))
        client->seen |= next.kind;
    return (client->seen & event) != 0;
}

void raw_send(raw_client *client, const void *data, size_t size)
{
    pl_bytes frame = pl_bytes_of(data, size);
    EVENTUALLY(raw_saw(client, ZMQ_EVENT_HANDSHAKE_SUCCEEDED));
    EVENTUALLY(pl_socket_send(&client->socket, &frame, 1) == PL_SENT);
}

/* The session's clock stands still, so that it neither pings nor gives up. */
const pl_session_state *raw_listen(raw_client *client)
{
    pl_frames message;
    client->socket.ready = true;
    while (pl_socket_receive(&message, &client->socket, 1)) {
        client->received++;
        client->received_bytes += pl_frames_at(&message, 0).size;
        pl_session_receive(client->session, pl_frames_at(&message, 0), client->loop->now);
        pl_frames_dispose(&message);
    }
    return pl_session_state_of(client->session);
}

void raw_speak(raw_client *client)
{
    pl_bytes message;
    while (pl_session_next(&message, client->session, client->loop->now))
        raw_send(client, message.data, message.size);
}

const pl_session_state *raw_converse(raw_client *client)
{
    const pl_session_state *state = raw_listen(client);
    raw_speak(client);
    return state;
}
