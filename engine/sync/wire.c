#include "engine/sync/wire.h"

#include "engine/sync/session.h"

#define STUBS_PER_MESSAGE PL_TUNED(2048, 2)
#define STUB_SIZE 64
#define MAX_STUBS ((size_t)1 << 18)

/* Unpacking can take 70 times the input; no honest message comes near this. */
#define UNPACK_BUDGET ((size_t)4 * PL_MAX_MESSAGE_SIZE)

void pl_message_init(pl_message *message)
{
    *message = (pl_message){.envelope = PL__WIRE__ENVELOPE__INIT, .room = PL_MAX_MESSAGE_SIZE};
}

void pl_message_dispose(pl_message *message)
{
    pl_arena_dispose(&message->arena);
}

typedef struct unpacking {
    pl_arena *arena;
    bool out_of_memory;
} unpacking;

static void *allocate(void *context, size_t size)
{
    unpacking *job = context;
    if (size > UNPACK_BUDGET || job->arena->footprint > UNPACK_BUDGET) return NULL;
    void *memory = pl_arena_take(job->arena, size);
    if (!memory) job->out_of_memory = true;
    return memory;
}

static void leave_to_arena(void *context, void *memory)
{
    (void)context, (void)memory;
}

pleach_status pl_message_unpack(pl_message *message, pl_bytes packed)
{
    unpacking job = {&message->arena, false};
    ProtobufCAllocator allocator = {allocate, leave_to_arena, &job};
    if (packed.size > PL_MAX_MESSAGE_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a message is over the limit of %u bytes",
                       PL_MAX_MESSAGE_SIZE);
    const Pl__Wire__Envelope *envelope =
        pl__wire__envelope__unpack(&allocator, packed.size, packed.data);
    if (job.out_of_memory) return PL_NO_MEMORY();
    if (!envelope) return PL_FAIL(PLEACH_EPROTOCOL, "a message is malformed");
    message->envelope = *envelope;
    return PLEACH_OK;
}

pleach_status pl_message_pack(pl_buf *out, const pl_message *message)
{
    pl_buf_truncate(out, 0);
    uint8_t *room = pl_buf_extend(out, pl__wire__envelope__get_packed_size(&message->envelope));
    if (room) (void)pl__wire__envelope__pack(&message->envelope, room);
    return pl_buf_status(out);
}

void *pl_message_part(pl_message *message, const ProtobufCMessageDescriptor *kind)
{
    void *part = pl_arena_take(&message->arena, kind->sizeof_message);
    if (part) protobuf_c_message_init(kind, part);
    message->has_content = true;
    return part;
}

pleach_status pl_message_take_stubs(Pl__Wire__Stub ***items, size_t *count, pl_message *message,
                                    pl_peer_commits *queue)
{
    *count = queue->count < STUBS_PER_MESSAGE ? queue->count : STUBS_PER_MESSAGE;
    if (*count > message->room / STUB_SIZE) *count = message->room / STUB_SIZE;
    if (!(*items = pl_arena_take(&message->arena, *count * sizeof(Pl__Wire__Stub *))))
        return PL_NO_MEMORY();
    for (size_t i = 0; i < *count; i++) {
        const pl_peer_commit *commit = &queue->items[--queue->count];
        const pleach_commit_id *id = &commit->stub.id;
        Pl__Wire__Stub *item = pl_message_part(message, &pl__wire__stub__descriptor);
        void *hash = pl_arena_copy(&message->arena, pl_bytes_of(id->hash, sizeof id->hash));
        if (!item || !hash) return PL_NO_MEMORY();
        item->writer = id->writer;
        item->sequence = id->sequence;
        item->hash = pl_to_wire(hash, sizeof id->hash);
        item->has_time = item->has_salt = true;
        item->time = commit->stub.time;
        item->salt = commit->stub.salt;
        item->has_is_cut = item->is_cut = commit->is_cut;
        (*items)[i] = item;
    }
    return PLEACH_OK;
}

pleach_status pl_message_read_stubs(pl_peer_commits *out, Pl__Wire__Stub *const *items,
                                    size_t count)
{
    if (out->count + count > MAX_STUBS)
        return PL_FAIL(PLEACH_EPROTOCOL, "a list of commits is over the limit of %zu", MAX_STUBS);
    for (size_t i = 0; i < count; i++) {
        const Pl__Wire__Stub *item = items[i];
        pl_peer_commit commit = {.stub = {.id = {item->writer, item->sequence, {0}},
                                          .time = item->time,
                                          .salt = item->salt},
                                 .is_cut = item->is_cut};
        PL_TRY(pl_wire_copy(commit.stub.id.hash, PLEACH_HASH_SIZE, item->hash));
        PL_TRY(PL_PUSH(out, commit));
    }
    return PLEACH_OK;
}

pleach_status pl_wire_copy(void *out, size_t size, ProtobufCBinaryData field)
{
    if (field.len != size)
        return PL_FAIL(PLEACH_EPROTOCOL, "a message has a key or hash of the wrong size");
    memcpy(out, field.data, size);
    return PLEACH_OK;
}
