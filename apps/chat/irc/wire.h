/* An IRC connection as lines in and lines out. It never blocks. */
#ifndef CHAT_WIRE_H
#define CHAT_WIRE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    WIRE_MAX_LINE = 510,        /* Bytes sent in a line, without its tags and its CR LF. */
    WIRE_MAX_INPUT = 8192,      /* More than IRC allows, since simple clients do not split. */
    WIRE_BUSY_OUTPUT = 1 << 16, /* With this much unsent, the client gets no more for now. */
    WIRE_MAX_OUTPUT = 1 << 24,  /* With this much, the connection is dropped. */
    WIRE_MAX_PARAMETERS = 15
};

typedef struct wire {
    int fd;
    bool ended;  /* No more input will come. */
    bool broken; /* No more output can go. */
    char input[WIRE_MAX_INPUT];
    size_t input_size, input_taken;
    bool overlong; /* The start of the current line has been dropped. */
    char *output;
    size_t output_size, output_sent, output_room;
} wire;

/* It points into the wire's input, until the next wire_receive(). */
typedef struct request {
    const char *command; /* "" for an empty line; NULL for one that is too long. */
    char *parameters[WIRE_MAX_PARAMETERS];
    size_t count;
} request;

void wire_receive(wire *link);
bool wire_has_request(const wire *link);
void wire_take_request(request *out, wire *link);

/* Queue a line, which is cleaned and cut so that it is exactly one. */
__attribute__((format(printf, 2, 3))) void wire_line(wire *link, const char *format, ...);

/* Queue `tags`, `head`, a part of `text` and `tail`, as often as it takes to send all of `text`.
 * `head` and `tail` are sent as they are, and must leave room. */
void wire_text(wire *link, const char *tags, const char *head, const char *text, const char *tail);

void wire_send(wire *link);
size_t wire_unsent(const wire *link);
void wire_close(wire *link);

#endif
