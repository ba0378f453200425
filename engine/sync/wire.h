/* Packing and unpacking the protocol's messages, in bounded memory. */
#ifndef PL_SYNC_WIRE_H
#define PL_SYNC_WIRE_H

#include "engine/commit/run.h"
#include "storage/base/arena.h"

#include <wire.pb-c.h>

/* A message, with the memory that its parts point into. */
typedef struct pl_message {
    Pl__Wire__Envelope envelope;
    pl_arena arena;
    bool has_content;
    size_t room; /* About how many bytes each list in it may take. */
} pl_message;

void pl_message_init(pl_message *message);
void pl_message_dispose(pl_message *message);

pleach_status pl_message_unpack(pl_message *message, pl_bytes packed);
pleach_status pl_message_pack(pl_buf *out, const pl_message *message);

/* An empty part to fill in, which makes the message worth sending. NULL if there is no memory. */
void *pl_message_part(pl_message *message, const ProtobufCMessageDescriptor *kind);

typedef struct pl_peer_commit {
    pl_commit stub;
    bool is_cut;
    bool is_here;
} pl_peer_commit;

typedef PL_ARRAY(pl_peer_commit) pl_peer_commits;

/* Moves up to a message's worth of stubs from the end of `queue` into a part. */
pleach_status pl_message_take_stubs(Pl__Wire__Stub ***items, size_t *count, pl_message *message,
                                    pl_peer_commits *queue);
pleach_status pl_message_read_stubs(pl_peer_commits *out, Pl__Wire__Stub *const *items,
                                    size_t count);

static inline ProtobufCBinaryData pl_to_wire(const void *data, size_t size)
{
    return (ProtobufCBinaryData){size, (uint8_t *)data};
}

static inline pl_bytes pl_from_wire(ProtobufCBinaryData field)
{
    return pl_bytes_of(field.data, field.len);
}

/* For a field of fixed size. */
pleach_status pl_wire_copy(void *out, size_t size, ProtobufCBinaryData field);

#endif
