#include "engine/commit/run.h"

#include "storage/base/compress.h"

#include <sodium.h>
#include <stdlib.h>

#define COMMIT_VERSION 1
#define VERSION_WITH_OFFSET 2
#define LATEST_TIME ((uint64_t)1 << (8 * PL_TIME_SIZE))
/* Up to here, time goes on at the real rate after a clock at the end of its range. */
#define LATEST_WITH_OFFSET (PL_LATEST_CLOCK / 2 * 3)
/* In a body, in place of a commit's first word, which is never 0: the offset changes. */
#define NEW_OFFSET 0

enum {
    PLAIN,
    COMPRESSED
};

void pl_commit_id_write(pl_buf *out, const pleach_commit_id *id)
{
    pl_buf_put_be(out, id->writer, sizeof id->writer);
    pl_buf_put_varint(out, id->sequence);
    pl_buf_put(out, id->hash, sizeof id->hash);
}

pleach_commit_id pl_commit_id_read(pl_reader *reader)
{
    pleach_commit_id id;
    id.writer = pl_read_be(reader, sizeof id.writer);
    id.sequence = pl_read_varint(reader);
    pl_read_into(reader, id.hash, sizeof id.hash);
    return id;
}

static int by_hash(const void *a, const void *b)
{
    return memcmp(((const pleach_commit_id *)a)->hash, ((const pleach_commit_id *)b)->hash,
                  PLEACH_HASH_SIZE);
}

void pl_commit_ids_sort(pl_commit_ids *ids)
{
    if (ids->count) qsort(ids->items, ids->count, sizeof *ids->items, by_hash);
}

bool pl_commit_ids_equal(const pl_commit_ids *a, const pl_commit_ids *b)
{
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (!pl_same_commit(&a->items[i], &b->items[i])) return false;
    return a->count == b->count;
}

bool pl_commit_ids_have(const pl_commit_ids *sorted, const pleach_commit_id *id)
{
    return sorted->count && bsearch(id, sorted->items, sorted->count, sizeof *id, by_hash);
}

void pl_commit_ids_write(pl_buf *out, const pl_commit_ids *ids)
{
    pl_buf_put_varint(out, ids->count);
    for (size_t i = 0; i < ids->count; i++)
        pl_commit_id_write(out, &ids->items[i]);
}

pleach_status pl_commit_ids_read(pl_commit_ids *out, pl_reader *reader)
{
    for (uint64_t left = pl_read_varint(reader); left && !reader->failed; left--)
        PL_TRY(PL_PUSH(out, pl_commit_id_read(reader)));
    return PLEACH_OK;
}

void pl_stub_write(pl_buf *out, const pl_commit *stub)
{
    pl_buf_put_varint(out, stub->id.sequence);
    if (!stub->id.sequence) return;
    pl_buf_put(out, stub->id.hash, sizeof stub->id.hash);
    pl_buf_put_be(out, stub->time, PL_TIME_SIZE);
    pl_buf_put_be(out, stub->salt, sizeof stub->salt);
}

pl_commit pl_stub_read(pl_reader *reader, uint64_t writer)
{
    pl_commit stub = {.id = {writer, pl_read_varint(reader), {0}}};
    if (!stub.id.sequence) return stub;
    pl_read_into(reader, stub.id.hash, sizeof stub.id.hash);
    stub.time = pl_read_be(reader, PL_TIME_SIZE);
    stub.salt = (uint32_t)pl_read_be(reader, sizeof stub.salt);
    return stub;
}

pleach_status pl_history_is_gone(void)
{
    return PL_FAIL(PLEACH_ECOLLECTED,
                   "a commit was made from a version whose history has been collected");
}

uint64_t pl_writer_id(const pl_device *device, uint64_t time, uint32_t salt)
{
    uint8_t birth[PL_TIME_SIZE + sizeof salt], hash[PLEACH_HASH_SIZE];
    pl_store_be(birth, time, PL_TIME_SIZE);
    pl_store_be(birth + PL_TIME_SIZE, salt, sizeof salt);
    pl_hash_pair(hash, pl_bytes_of(device, sizeof *device), pl_bytes_of(birth, sizeof birth));
    return pl_load_be(hash, sizeof(uint64_t));
}

uint64_t pl_wall_time(uint64_t timestamp, int64_t offset)
{
    uint64_t time = timestamp - (uint64_t)offset;
    return time < LATEST_TIME ? time : 0;
}

/* Near the end of the range timestamps only count up, so that no commit can be the last. */
bool pl_commit_may_follow(const pl_commit *commit, uint64_t parent)
{
    uint64_t limit = commit->offset ? LATEST_WITH_OFFSET : PL_LATEST_CLOCK;
    return commit->time > parent && (commit->time <= limit || commit->time == parent + 1);
}

void pl_run_dispose(pl_run *run)
{
    free(run->parents.items);
    pl_buf_dispose(&run->body);
    *run = (pl_run){0};
}

static uint8_t *put_number(uint8_t *at, uint64_t number, size_t width)
{
    pl_store_be(at, number, width);
    return at + width;
}

/* Turns `commit->id` from the predecessor's into the commit's own. */
static void advance_id(pl_commit *commit, const pl_run *run, bool hashes)
{
    pleach_commit_id *id = &commit->id;
    size_t parents = id->sequence++ == run->previous.sequence ? run->parents.count : 0;
    if (!hashes) return;
    crypto_generichash_state state;
    uint8_t fixed[64 + sizeof commit->offset];
    uint8_t *end = put_number(fixed, commit->offset ? VERSION_WITH_OFFSET : COMMIT_VERSION, 1);
    if (commit->offset) end = put_number(end, (uint64_t)commit->offset, sizeof commit->offset);
    end = put_number(end, id->writer, sizeof id->writer);
    end = put_number(end, id->sequence, sizeof id->sequence);
    end = put_number(end, commit->time, PL_TIME_SIZE);
    end = put_number(end, commit->salt, sizeof commit->salt);
    end = put_number(end, parents, 4);
    memcpy(end, id->hash, sizeof id->hash);
    crypto_generichash_init(&state, NULL, 0, sizeof id->hash);
    crypto_generichash_update(&state, fixed, (size_t)(end - fixed) + sizeof id->hash);
    for (size_t i = 0; i < parents; i++)
        crypto_generichash_update(&state, run->parents.items[i].hash, sizeof id->hash);
    crypto_generichash_update(&state, commit->delta.data, commit->delta.size);
    crypto_generichash_final(&state, id->hash, sizeof id->hash);
}

static pleach_status put_commit(pl_run *run, const pl_commit *commit)
{
    bool salted = !run->count || commit->salt != run->last.salt;
    if (!pl_buf_reserve(&run->body, commit->delta.size + (size_t)4 * PL_MAX_VARINT)) {
        run->body.failed = false;
        return PL_NO_MEMORY();
    }
    if (!run->count) run->first_time = run->last.time = commit->time;
    if (commit->offset != (run->count ? run->last.offset : 0)) {
        pl_buf_put_varint(&run->body, NEW_OFFSET);
        pl_buf_put_varint(&run->body, pl_zigzag((uint64_t)commit->offset));
    }
    pl_buf_put_varint(&run->body, (commit->time - run->last.time) << 1 | salted);
    if (salted) pl_buf_put_be(&run->body, commit->salt, sizeof commit->salt);
    pl_buf_put_sized(&run->body, commit->delta);
    run->last = pl_commit_stub(commit);
    run->count++;
    return PLEACH_OK;
}

pleach_status pl_run_append(pl_run *run, pl_commit *commit)
{
    commit->id = run->count ? run->last.id : run->previous;
    advance_id(commit, run, true);
    return put_commit(run, commit);
}

pleach_status pl_run_extend(pl_run *run, const pl_run *other, uint64_t sequence)
{
    bool starts = !run->count;
    if (starts) run->previous = other->previous;
    for (size_t i = 0; starts && sequence <= other->previous.sequence && i < other->parents.count;
         i++)
        PL_TRY(PL_PUSH(&run->parents, other->parents.items[i]));
    for (pl_run_reader reader = pl_run_read(other, starts); pl_run_next(&reader);) {
        if (reader.commit.id.sequence > sequence)
            PL_TRY(put_commit(run, &reader.commit));
        else if (starts)
            run->previous = reader.commit.id;
    }
    if (!starts) run->last.id = other->last.id;
    memcpy(run->signature, other->signature, sizeof run->signature);
    return PLEACH_OK;
}

pleach_status pl_run_split(pl_run *front, pl_run *rest, const pl_run *run, uint64_t sequence)
{
    front->previous = run->previous;
    for (size_t i = 0; i < run->parents.count; i++)
        PL_TRY(PL_PUSH(&front->parents, run->parents.items[i]));
    for (pl_run_reader reader = pl_run_read(run, true);
         pl_run_next(&reader) && reader.commit.id.sequence <= sequence;)
        PL_TRY(put_commit(front, &reader.commit));
    return pl_run_extend(rest, run, sequence);
}

/* The body's form, and then the body: compressed, if that gains anything. */
static pleach_status put_body(pl_buf *out, pl_bytes body)
{
    size_t size = body.size > PL_SMALL_RUN_SIZE ? body.size - 1 : 0;
    if (!pl_buf_reserve(out, 1 + body.size)) return PL_NO_MEMORY();
    if (size) PL_TRY(pl_compress(out->data + out->size + 1, &size, body));
    pl_buf_put_byte(out, size ? COMPRESSED : PLAIN);
    out->size += size;
    if (!size) pl_buf_put_bytes(out, body);
    return pl_buf_status(out);
}

pleach_status pl_run_encode(pl_buf *out, const pl_run *run)
{
    pl_commit_id_write(out, &run->previous);
    pl_commit_ids_write(out, &run->parents);
    pl_buf_put_varint(out, run->count);
    pl_buf_put_be(out, run->first_time, PL_TIME_SIZE);
    pl_buf_put(out, run->signature, sizeof run->signature);
    pl_buf_put_varint(out, run->body.size);
    return put_body(out, pl_buf_bytes(&run->body));
}

static pleach_status malformed(const char *part)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "a run of commits has a malformed %s", part);
}

static pleach_status read_header(pl_run *out, size_t *body_size, pl_reader *reader)
{
    *out = (pl_run){.previous = pl_commit_id_read(reader)};
    PL_TRY(pl_commit_ids_read(&out->parents, reader));
    uint64_t count = pl_read_varint(reader);
    out->first_time = pl_read_be(reader, PL_TIME_SIZE);
    pl_read_into(reader, out->signature, sizeof out->signature);
    uint64_t size = pl_read_varint(reader);
    if (reader->failed || !count || count > PL_MAX_RUN_COMMITS || !size ||
        size > PL_MAX_RECORD_SIZE || out->previous.sequence > LATEST_TIME)
        return malformed("header");
    for (size_t i = 1; i < out->parents.count; i++)
        if (by_hash(&out->parents.items[i - 1], &out->parents.items[i]) >= 0)
            return malformed("list of parents");
    out->count = (uint32_t)count;
    *body_size = (size_t)size;
    return PLEACH_OK;
}

pleach_status pl_run_decode_header(pl_run *out, size_t *body_size, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    return read_header(out, body_size, &reader);
}

static pleach_status read_body(pl_buf *out, size_t size, pl_reader *reader)
{
    uint8_t form = pl_read_byte(reader);
    pl_bytes stored = reader->rest;
    if (form == PLAIN && stored.size == size) return pl_buf_assign(out, stored);
    if (form != COMPRESSED || pl_frame_content_size(stored) != size) return malformed("body");
    size_t got = size;
    if (!pl_buf_extend(out, size)) return PL_NO_MEMORY();
    PL_TRY(pl_decompress(out->data, &got, stored));
    return got == size ? PLEACH_OK : malformed("body");
}

pleach_status pl_run_decode(pl_run *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    size_t size;
    uint32_t count = 0;
    PL_TRY(read_header(out, &size, &reader));
    PL_TRY(read_body(&out->body, size, &reader));
    pl_run_reader commits = pl_run_read(out, false);
    for (uint64_t before = out->first_time; pl_run_next(&commits); count++) {
        uint64_t time = commits.commit.time;
        bool in_order = count ? pl_commit_may_follow(&commits.commit, before) : time == before;
        if (!in_order || time >= LATEST_TIME) return malformed("timestamp");
        before = time;
    }
    out->last = commits.commit;
    return count == out->count && pl_reader_finished(&commits.body) ? PLEACH_OK : malformed("body");
}

pl_run_reader pl_run_read(const pl_run *run, bool hashes)
{
    return (pl_run_reader){.run = run,
                           .body = pl_reader_of(pl_buf_bytes(&run->body)),
                           .hashes = hashes,
                           .commit = {.id = run->previous, .time = run->first_time}};
}

bool pl_run_next(pl_run_reader *reader)
{
    pl_commit *commit = &reader->commit;
    if (!reader->body.rest.size) return false;
    uint64_t first_word = pl_read_varint(&reader->body);
    if (first_word == NEW_OFFSET) {
        commit->offset = (int64_t)pl_unzigzag(pl_read_varint(&reader->body));
        first_word = pl_read_varint(&reader->body);
    }
    commit->time += first_word >> 1;
    if (first_word & 1) commit->salt = (uint32_t)pl_read_be(&reader->body, sizeof commit->salt);
    commit->delta = pl_read_sized(&reader->body);
    if (reader->body.failed) return false;
    advance_id(commit, reader->run, reader->hashes);
    return true;
}

void pl_run_replay(pl_run *run, pl_commit *commits)
{
    pl_run_reader reader = pl_run_read(run, true);
    while (pl_run_next(&reader))
        if (commits) *commits++ = reader.commit;
    run->last = pl_commit_stub(&reader.commit);
}
