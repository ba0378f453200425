#include "bench/workloads/curve_trip.h"

#include "bench/support/measure.h"

#include <pthread.h>
#include <unistd.h>
#include <zmq.h>

enum {
    TRIPS = 41,
    MESSAGE_DOUBLES = 32,
    KEY_SIZE = 41,
    GIVE_UP_MS = 30000
};

static double trips[TRIPS];

static void must_zmq(int result)
{
    if (result < 0) die("ZeroMQ: %s", zmq_strerror(zmq_errno()));
}

static void *receive_all(void *socket)
{
    double sent[MESSAGE_DOUBLES];
    for (size_t i = 0; i < TRIPS; i++) {
        must_zmq(zmq_recv(socket, sent, sizeof sent, 0));
        trips[i] = now_ms() - sent[0];
    }
    return NULL;
}

static void *open_socket(void *context, char public_key[KEY_SIZE])
{
    char secret[KEY_SIZE];
    void *socket = zmq_socket(context, ZMQ_DEALER);
    must_zmq(socket ? zmq_curve_keypair(public_key, secret) : -1);
    must_zmq(zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, public_key, KEY_SIZE));
    must_zmq(zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, secret, KEY_SIZE));
    must_zmq(zmq_setsockopt(socket, ZMQ_RCVTIMEO, &(int){GIVE_UP_MS}, sizeof(int)));
    return socket;
}

void latency_baseline(uint32_t pause_ms)
{
    char keys[2][KEY_SIZE], address[64];
    void *contexts[] = {zmq_ctx_new(), zmq_ctx_new()};
    void *server = open_socket(contexts[0], keys[0]), *client = open_socket(contexts[1], keys[1]);
    pthread_t receiver;
    must_zmq(zmq_setsockopt(server, ZMQ_CURVE_SERVER, &(int){1}, sizeof(int)));
    must_zmq(zmq_bind(server, "tcp://127.0.0.1:*"));
    must_zmq(zmq_getsockopt(server, ZMQ_LAST_ENDPOINT, address, &(size_t){sizeof address}));
    must_zmq(zmq_setsockopt(client, ZMQ_CURVE_SERVERKEY, keys[0], KEY_SIZE));
    must_zmq(zmq_connect(client, address));
    if (pthread_create(&receiver, NULL, receive_all, server) != 0) die("cannot start a thread");
    for (size_t i = 0; i < TRIPS; i++) {
        usleep(pause_ms * 1000);
        double message[MESSAGE_DOUBLES] = {now_ms()};
        must_zmq(zmq_send(client, message, sizeof message, 0));
    }
    pthread_join(receiver, NULL);
    report("curve_trip_ms", median(trips, TRIPS));
    must_zmq(zmq_close(client) | zmq_close(server));
    must_zmq(zmq_ctx_term(contexts[0]) | zmq_ctx_term(contexts[1]));
}
