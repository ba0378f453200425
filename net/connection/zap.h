/* The ZAP handler: decides which keys complete a handshake, and labels their messages. */
#ifndef PL_CONNECTION_ZAP_H
#define PL_CONNECTION_ZAP_H

#include "net/io/dns.h"
#include "net/io/socket.h"

/* Starts as {0}. */
typedef struct pl_zap {
    pl_socket requests;
    uint64_t admitted; /* The number of the latest connection. */
} pl_zap;

/* Before anything in the loop listens. */
pleach_status pl_zap_open(pl_zap *zap, pl_loop *loop);
void pl_zap_close(pl_zap *zap);

/* Each request must be answered before the next is taken. The answer releases it. */
bool pl_zap_take_request(pl_frames *out, pl_zap *zap);
void pl_zap_answer(pl_zap *zap, pl_frames *request);

typedef struct pl_caller_id {
    uint8_t key[PL_CURVE_KEY_SIZE];
    uint64_t connection; /* Numbered by the ZAP handler, and so never reused. */
    size_t fd;
} pl_caller_id;

/* False for a frame that did not come through the ZAP handler. */
bool pl_zap_identify(pl_caller_id *out, const zmq_msg_t *frame);
void pl_zap_sender_ip(char out[PL_IP_SIZE], const zmq_msg_t *frame);

#endif
