#include "net/connection/zap.h"

#include <sodium.h>
#include <stdio.h>
#include <unistd.h>

/* The frames of a request, from ZeroMQ RFC 27. */
enum {
    VERSION,
    REQUEST_ID,
    DOMAIN,
    ADDRESS,
    ROUTE,
    MECHANISM,
    CLIENT_KEY,
    REQUEST_FRAMES
};

/* The user id is the key and the connection's number, in hex. */
#define NUMBER_SIZE 8
#define LABEL_SIZE ((size_t)PL_CURVE_KEY_SIZE + NUMBER_SIZE)
#define USER_ID_SIZE (2 * LABEL_SIZE + 1)

static pl_bytes text(const char *string)
{
    return pl_bytes_of(string, strlen(string));
}

pleach_status pl_zap_open(pl_zap *zap, pl_loop *loop)
{
    PL_TRY(pl_socket_open(&zap->requests, loop, ZMQ_REP));
    if (TEMP_FAILURE_RETRY(zmq_bind(zap->requests.zmq, "inproc://zeromq.zap.01")) == 0)
        return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot set up authentication");
}

void pl_zap_close(pl_zap *zap)
{
    pl_socket_close(&zap->requests);
}

bool pl_zap_take_request(pl_frames *out, pl_zap *zap)
{
    return pl_socket_receive(out, &zap->requests, REQUEST_FRAMES);
}

static void copy_ip(char out[PL_IP_SIZE], pl_bytes ip)
{
    pl_bytes ipv4_as_ipv6 = text("::ffff:");
    if (pl_bytes_start_with(ip, ipv4_as_ipv6)) ip = pl_bytes_after(ip, ipv4_as_ipv6.size);
    (void)snprintf(out, PL_IP_SIZE, "%.*s", (int)ip.size, (const char *)ip.data);
}

static pleach_status admit(char user_id[USER_ID_SIZE], pl_zap *zap, pl_frames *request)
{
    uint8_t label[LABEL_SIZE];
    bool allowed = false;
    pl_bytes key = pl_frames_at(request, CLIENT_KEY);
    if (key.size != PL_CURVE_KEY_SIZE ||
        !pl_bytes_equal(pl_frames_at(request, MECHANISM), text("CURVE")))
        return PL_FAIL(PLEACH_EREFUSED, "the caller does not use CURVE");
    PL_TRY(pl_peer_may_connect(&allowed, zap->requests.loop->store, key.data));
    if (!allowed)
        return PL_FAIL(PLEACH_EREFUSED, "the caller is not a member, and no invitation is open");

    memcpy(label, key.data, key.size);
    pl_store_be(label + key.size, ++zap->admitted, NUMBER_SIZE);
    (void)sodium_bin2hex(user_id, USER_ID_SIZE, label, sizeof label);
    return PLEACH_OK;
}

void pl_zap_answer(pl_zap *zap, pl_frames *request)
{
    char user_id[USER_ID_SIZE] = "", ip[PL_IP_SIZE];
    pl_failure verdict;
    pl_failure_keep(&verdict, admit(user_id, zap, request));
    const char *code = verdict.status == PLEACH_EREFUSED ? "400" : "500";
    if (verdict.status == PLEACH_OK) code = "200";

    const pl_bytes reply[] = {text("1.0"),   pl_frames_at(request, REQUEST_ID),
                              text(code),    text(""),
                              text(user_id), text("")};
    (void)pl_socket_send(&zap->requests, reply, PL_COUNT(reply));
    copy_ip(ip, pl_frames_at(request, ADDRESS));
    pl_frames_dispose(request);
    if (verdict.status != PLEACH_OK)
        pl_loop_report(zap->requests.loop, PLEACH_NET_REFUSED, "", ip, &verdict);
}

bool pl_zap_identify(pl_caller_id *out, const zmq_msg_t *frame)
{
    uint8_t label[LABEL_SIZE];
    const char *user_id = zmq_msg_gets(frame, "User-Id");
    int fd = zmq_msg_get(frame, ZMQ_SRCFD);
    if (fd < 0 || !user_id || strlen(user_id) != USER_ID_SIZE - 1 ||
        sodium_hex2bin(label, sizeof label, user_id, USER_ID_SIZE - 1, NULL, NULL, NULL) != 0)
        return false;
    memcpy(out->key, label, PL_CURVE_KEY_SIZE);
    out->connection = pl_load_be(label + PL_CURVE_KEY_SIZE, NUMBER_SIZE);
    out->fd = (size_t)fd;
    return true;
}

void pl_zap_sender_ip(char out[PL_IP_SIZE], const zmq_msg_t *frame)
{
    const char *ip = zmq_msg_gets(frame, "Peer-Address");
    copy_ip(out, text(ip ? ip : ""));
}
