/* The traps of libzmq that net/io/socket.c and net/connection/link.c guard against. */
#include "net/connection/link.h"
#include "net/connection/zap.h"
#include "tests/support/net_raw.h"

#include <poll.h>
#include <stdlib.h>

/* A server socket with no listener around it, and a client of it. */
static struct {
    pleach *ana, *ben;
    pl_loop *loop;
    pl_zap gate;
    pl_socket router;
    pl_link link;
    raw_client *client;
    pl_frames first; /* The client's first message, for its routing id. */
} rig;

static uint8_t payload[PL_MAX_MESSAGE_SIZE + 1];

static void close_server(void *unused)
{
    (void)unused;
    pl_link_dispose(&rig.link);
    pl_frames_dispose(&rig.first);
    pl_socket_close(&rig.router);
    pl_zap_close(&rig.gate);
    pl_loop_free(rig.loop);
    rig.loop = NULL;
}

static void open_rig(bool with_gate)
{
    uint16_t port = 0;
    rig.ana = found_group("ana");
    rig.ben = clone_peer(rig.ana, "ben");
    OK(pl_loop_new(&rig.loop, rig.ana, NULL, NULL));
    if (with_gate) OK(pl_zap_open(&rig.gate, rig.loop));
    OK(pl_socket_open_server(&rig.router, rig.loop));
    OK(pl_socket_bind(&rig.router, "127.0.0.1", &port));
    assert_int_not_equal(port, 0);
    rig.client = raw_connect(rig.ben, rig.ana, text_of("%u", port), NULL);
    at_story_end(close_server, NULL);
}

static bool arrives(pl_frames *out, pl_socket *socket)
{
    socket->ready = true;
    return pl_socket_receive(out, socket, PL_MAX_FRAMES);
}

static void admit_client(void)
{
    pl_frames request;
    EVENTUALLY(arrives(&request, &rig.gate.requests));
    pl_zap_answer(&rig.gate, &request);
}

static void connect_rig(void)
{
    open_rig(true);
    admit_client();
    raw_send(rig.client, "hello", 5);
    EVENTUALLY(arrives(&rig.first, &rig.router));
}

static pl_send_result serve(size_t size)
{
    const pl_bytes frames[] = {pl_frames_at(&rig.first, 0), pl_bytes_of(payload, size)};
    return pl_socket_send(&rig.router, frames, 2);
}

static size_t size_received(pl_socket *socket)
{
    pl_frames message;
    EVENTUALLY(arrives(&message, socket));
    size_t size = pl_frames_at(&message, message.count - 1).size;
    pl_frames_dispose(&message);
    return size;
}

/* Sends messages of 64 KiB, numbered by their size, until the queues and the kernel are full. */
static size_t flood(void)
{
    size_t sent = 0;
    for (int refusals = 0; refusals < 50; refusals++, (void)poll(NULL, 0, 1))
        for (; serve(65536 + sent) == PL_SENT; sent++)
            assert_true(sent < 10000);
    return sent;
}

static void without_a_zap_handler_nobody_gets_in(void **state)
{
    (void)state;
    open_rig(false);
    EVENTUALLY(raw_saw(rig.client, ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED));
    assert_false(raw_saw(rig.client, ZMQ_EVENT_HANDSHAKE_SUCCEEDED));
}

static void a_message_carries_its_senders_key_and_a_long_random_routing_id(void **state)
{
    uint8_t key[PL_CURVE_KEY_SIZE], other_route[PL_MAX_ROUTE_SIZE];
    size_t size = sizeof other_route;
    pl_caller_id sender;
    (void)state;
    connect_rig();
    curve_key_of(key, rig.ben);
    assert_true(pl_zap_identify(&sender, &rig.first.frames[1]));
    assert_memory_equal(sender.key, key, sizeof key);

    pl_socket other;
    OK(pl_socket_open_client(&other, rig.client->loop, key, false));
    assert_int_equal(zmq_getsockopt(other.zmq, ZMQ_ROUTING_ID, other_route, &size), 0);
    pl_socket_close(&other);
    assert_true(size > 16);
    assert_false(pl_bytes_equal(pl_frames_at(&rig.first, 0), pl_bytes_of(other_route, size)));
}

static int heartbeat_of(pl_socket *socket)
{
    int interval = -1;
    size_t size = sizeof interval;
    assert_int_equal(zmq_getsockopt(socket->zmq, ZMQ_HEARTBEAT_IVL, &interval, &size), 0);
    return interval;
}

static void a_full_queue_refuses_messages_and_loses_none(void **state)
{
    const pl_bytes to_nobody[] = {pl_bytes_of("nobody", 6), pl_bytes_of("hello", 5)};
    (void)state;
    connect_rig();
    /* With heartbeats, the client's full queue would abort this process. */
    assert_int_equal(heartbeat_of(&rig.router), 0);
    assert_int_equal(heartbeat_of(&rig.client->socket), 0);
    size_t sent = flood();
    assert_true(sent >= PL_HIGH_WATER_MARK);
    for (size_t i = 0; i < sent; i++)
        assert_int_equal(size_received(&rig.client->socket), 65536 + i);
    EVENTUALLY(serve(1) == PL_SENT);
    assert_int_equal(size_received(&rig.client->socket), 1);
    assert_int_equal(pl_socket_send(&rig.router, to_nobody, 2), PL_SEND_NEVER);
}

/* Until the gate answers, nothing leaves the client's queue. */
static void block_a_link(void)
{
    const pl_bytes filler = pl_bytes_of(payload, 1);
    open_rig(true);
    for (int i = 0; i < PL_HIGH_WATER_MARK; i++)
        assert_int_equal(pl_socket_send(&rig.client->socket, &filler, 1), PL_SENT);
    pl_session_options options = {.peer_key = rig.client->server_key, .dialled = true};
    OK(pl_link_open(&rig.link, &rig.client->socket, pl_bytes_of(NULL, 0), "", &options));
    pl_link_send(&rig.link);
    pl_link_send(&rig.link);
    assert_true(rig.link.blocked);
    assert_false(rig.link.finished);
}

static bool link_gets_through(void)
{
    pl_link_send(&rig.link);
    return !rig.link.blocked;
}

static void a_link_keeps_the_message_that_found_no_room(void **state)
{
    (void)state;
    block_a_link();
    size_t hello_size = rig.link.unsent.size;
    assert_true(hello_size > 0);
    admit_client();
    EVENTUALLY(link_gets_through());
    for (int i = 0; i < PL_HIGH_WATER_MARK; i++)
        assert_int_equal(size_received(&rig.router), 1);
    assert_int_equal(size_received(&rig.router), hello_size);
}

static void a_link_that_can_neither_send_nor_hear_gives_up(void **state)
{
    (void)state;
    block_a_link();
    rig.client->loop->now += PL_SILENCE_MS;
    pl_link_send(&rig.link);
    assert_true(rig.link.finished);
    FAILS(pl_failure_raise(&rig.link.failure), PLEACH_EUNREACHABLE, "stopped reading");
}

static void a_server_takes_the_largest_message_and_not_a_byte_more(void **state)
{
    pl_frames message;
    (void)state;
    connect_rig();
    raw_send(rig.client, payload, PL_MAX_MESSAGE_SIZE);
    assert_int_equal(size_received(&rig.router), PL_MAX_MESSAGE_SIZE);
    raw_send(rig.client, payload, PL_MAX_MESSAGE_SIZE + 1);
    EVENTUALLY(raw_saw(rig.client, ZMQ_EVENT_DISCONNECTED));
    assert_false(arrives(&message, &rig.router));
}

static void a_client_takes_the_largest_message_and_not_a_byte_more(void **state)
{
    pl_frames message;
    (void)state;
    connect_rig();
    assert_int_equal(serve(PL_MAX_MESSAGE_SIZE), PL_SENT);
    assert_int_equal(size_received(&rig.client->socket), PL_MAX_MESSAGE_SIZE);
    assert_int_equal(serve(PL_MAX_MESSAGE_SIZE + 1), PL_SENT);
    EVENTUALLY(raw_saw(rig.client, ZMQ_EVENT_DISCONNECTED));
    assert_false(arrives(&message, &rig.client->socket));
}

static void closing_does_not_wait_for_ever_for_a_stalled_reader(void **state)
{
    (void)state;
    connect_rig();
    assert_true(flood() >= PL_HIGH_WATER_MARK);
    close_server(NULL);
    assert_int_equal(size_received(&rig.client->socket), 65536);
}

static void the_last_messages_leave_and_can_be_read_after_the_closing(void **state)
{
    (void)state;
    connect_rig();
    for (size_t i = 0; i < PL_HIGH_WATER_MARK / 2; i++)
        assert_int_equal(serve(1000 + i), PL_SENT);
    close_server(NULL);
    EVENTUALLY(raw_saw(rig.client, ZMQ_EVENT_CONNECT_RETRIED));
    pl_socket_end_turn(&rig.client->socket);
    for (size_t i = 0; i < PL_HIGH_WATER_MARK / 2; i++)
        assert_int_equal(size_received(&rig.client->socket), 1000 + i);
}

static void a_message_that_is_still_queued_at_closing_is_delivered(void **state)
{
    const pl_bytes goodbye = pl_bytes_of("goodbye", 7);
    pl_frames request;
    (void)state;
    open_rig(true);
    EVENTUALLY(arrives(&request, &rig.gate.requests));
    assert_int_equal(pl_socket_send(&rig.client->socket, &goodbye, 1), PL_SENT);
    raw_hang_up(rig.client);
    pl_zap_answer(&rig.gate, &request);
    assert_int_equal(size_received(&rig.router), goodbye.size);
}

static bool is_readable(int fd)
{
    return poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) == 1;
}

static void input_is_not_missed_when_a_send_uses_up_its_signal(void **state)
{
    pl_frames message;
    (void)state;
    connect_rig();
    assert_false(arrives(&message, &rig.router));
    OK(pl_loop_wait(rig.loop, 0));
    raw_send(rig.client, "news", 4);
    EVENTUALLY(is_readable(rig.router.fd));
    EVENTUALLY(serve(1) == PL_SENT && !is_readable(rig.router.fd));

    pl_socket_end_turn(&rig.router);
    pl_loop_end_turn(rig.loop);
    assert_true(is_readable(rig.loop->wake_fd));
    EVENTUALLY(pl_loop_wait(rig.loop, 0) == PLEACH_OK &&
               pl_socket_receive(&message, &rig.router, 2));
    assert_int_equal(pl_frames_at(&message, 1).size, 4);
    pl_frames_dispose(&message);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(without_a_zap_handler_nobody_gets_in),
        NET_STORY(a_message_carries_its_senders_key_and_a_long_random_routing_id),
        NET_STORY(a_full_queue_refuses_messages_and_loses_none),
        NET_STORY(a_link_keeps_the_message_that_found_no_room),
        NET_STORY(a_link_that_can_neither_send_nor_hear_gives_up),
        NET_STORY(a_server_takes_the_largest_message_and_not_a_byte_more),
        NET_STORY(a_client_takes_the_largest_message_and_not_a_byte_more),
        NET_STORY(closing_does_not_wait_for_ever_for_a_stalled_reader),
        NET_STORY(the_last_messages_leave_and_can_be_read_after_the_closing),
        NET_STORY(a_message_that_is_still_queued_at_closing_is_delivered),
        NET_STORY(input_is_not_missed_when_a_send_uses_up_its_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
