/* The ZAP handler: decides which keys complete a handshake, and labels their messages. */
#ifndef PL_GATE_H
#define PL_GATE_H

#include "net/io/dns.h"
#include "net/io/socket.h"

/* Starts as {0}. */
typedef struct pl_gate {
    pl_socket requests;
    uint64_t admitted; /* The number of the latest connection. */
} pl_gate;

/* Before anything in the loop listens. */
pleach_status pl_gate_open(pl_gate *gate, pl_loop *loop);
void pl_gate_close(pl_gate *gate);

/* Each request must be answered before the next is taken. The answer releases it. */
bool pl_gate_take_request(pl_frames *out, pl_gate *gate);
void pl_gate_answer(pl_gate *gate, pl_frames *request);

typedef struct pl_source {
    uint8_t key[PL_CURVE_KEY_SIZE];
    uint64_t connection; /* Numbered by the gate, and so never reused. */
    size_t fd;
} pl_source;

/* False for a frame that did not come through the gate. */
bool pl_gate_identify(pl_source *out, const zmq_msg_t *frame);
void pl_gate_sender_ip(char out[PL_IP_SIZE], const zmq_msg_t *frame);

#endif
