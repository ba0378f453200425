#include "engine/sync/session_private.h"

/* A record is named by its size and this much of its payload, which holds a run's signature. */
#define NAMED_SIZE PL_TUNED((size_t)1024, (size_t)160)

/* What a killed process can lose. Most records are whole before either is reached. */
#define SPOOL_EVERY_BYTES PL_PIECE_SIZE
#define SPOOL_EVERY_MS 500

/* Storing a commit takes about this many times its size on disk. */
#define ROOM_TO_STORE 4

static void name_record(pl_spool_name *out, uint64_t size, pl_bytes payload)
{
    uint8_t number[sizeof size], hash[PLEACH_HASH_SIZE];
    pl_store_be(number, size, sizeof number);
    pl_hash_pair(hash, pl_bytes_of(number, sizeof number), pl_bytes_of(payload.data, NAMED_SIZE));
    memcpy(out->record, hash, sizeof out->record);
}

/* The one with the most bytes, as two peers may each have sent a beginning. */
static const pl_spool_file *find(const pl_spool_files *files, const pl_spool_name *name)
{
    const pl_spool_file *best = NULL;
    for (size_t i = 0; i < files->count; i++) {
        const pl_spool_file *file = &files->items[i];
        if (memcmp(file->name.record, name->record, sizeof name->record) == 0 &&
            (!best || file->size > best->size))
            best = file;
    }
    return best;
}

/* ---- The sender ---- */

pleach_status pl_resume_hear(pl_session *session, const Pl__Wire__Want *want)
{
    pl_spool_files *theirs = &session->resume.theirs;
    if (want->n_spooled > PL_SPOOL_MAX_FILES)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer lists more than %d unfinished records",
                       PL_SPOOL_MAX_FILES);
    theirs->count = 0;
    for (size_t i = 0; i < want->n_spooled; i++) {
        pl_spool_file file = {.size = want->spooled[i]->size};
        PL_TRY(pl_wire_copy(file.name.record, sizeof file.name.record, want->spooled[i]->name));
        PL_TRY(PL_PUSH(theirs, file));
    }
    return PLEACH_OK;
}

size_t pl_resume_put(pl_session *session, pl_record_kind kind, pl_bytes payload)
{
    pl_buf *stream = &session->sender.stream;
    pl_spool_name name;
    uint8_t size[PL_MAX_VARINT];
    if (!session->sender.answering || !session->resume.theirs.count || payload.size <= NAMED_SIZE)
        return 0;
    name_record(&name, payload.size, payload);
    const pl_spool_file *file = find(&session->resume.theirs, &name);
    if (!file || file->size >= payload.size || !file->size) return 0;
    size_t width = (size_t)(pl_store_varint(size, payload.size) - size);
    pl_buf_put_varint(stream, 2 + width + sizeof name.record);
    pl_buf_put_byte(stream, PL_RECORD_RESUME);
    pl_buf_put_byte(stream, (uint8_t)kind);
    pl_buf_put(stream, size, width);
    pl_buf_put(stream, name.record, sizeof name.record);
    return file->size;
}

/* ---- The receiver ---- */

/* A store on this machine cannot be cut off. */
static const char *spool_directory(const pl_session *session)
{
    return session->options.peer_key ? pl_store_files(session->store)->path : NULL;
}

pleach_status pl_resume_say(pl_tick *tick)
{
    pl_resume *resume = &tick->session->resume;
    const char *directory = spool_directory(tick->session);
    Pl__Wire__Want *want = tick->message.envelope.want;
    if (!directory) return PLEACH_OK;
    if (tick->session->haves.caught_up && !resume->has_cleared) {
        resume->has_cleared = true; /* What this peer began has come some other way. */
        PL_TRY(pl_spool_clear(directory, tick->session->peer_key));
    }
    if (!want || want->more || want->kind == PL__WIRE__WANT__KIND__MANIFEST) return PLEACH_OK;
    PL_TRY(pl_spool_list(&resume->listed, directory));
    want->spooled =
        pl_arena_take(&tick->message.arena, PL_SPOOL_MAX_FILES * sizeof(Pl__Wire__Spooled *));
    if (!want->spooled) return PL_NO_MEMORY();
    for (size_t i = 0; i < resume->listed.count; i++) {
        const pl_spool_file *file = &resume->listed.items[i];
        Pl__Wire__Spooled *part = pl_message_part(&tick->message, &pl__wire__spooled__descriptor);
        if (!part) return PL_NO_MEMORY();
        part->name = pl_to_wire(file->name.record, sizeof file->name.record);
        part->size = file->size;
        want->spooled[want->n_spooled++] = part;
    }
    return PLEACH_OK;
}

static pleach_status start_again(pl_session *session)
{
    pl_spool_delete(spool_directory(session), &session->resume.file.name);
    return PL_FAIL(PLEACH_EUNREACHABLE,
                   "what was kept of an unfinished transfer is gone or damaged: sync again");
}

pleach_status pl_resume_expand(pl_buf *out, pl_session *session, pl_bytes payload, pl_bytes rest)
{
    pl_resume *resume = &session->resume;
    pl_reader reader = pl_reader_of(payload);
    pl_spool_name name;
    uint8_t kind = pl_read_byte(&reader);
    uint64_t size = pl_read_varint(&reader);
    pl_read_into(&reader, name.record, sizeof name.record);
    const pl_spool_file *file = find(&resume->listed, &name);
    if (!pl_reader_finished(&reader) || !file || file->size >= size || size >= PL_MAX_RECORD_SIZE ||
        kind == PL_RECORD_RESUME || kind == PL_RECORD_MANIFEST)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer resumes a record that was not begun");
    resume->file = *file;
    resume->is_resumed = true;
    pl_buf_put_varint(out, size + 1);
    pl_buf_put_byte(out, kind);
    uint8_t *beginning = pl_buf_extend(out, file->size);
    if (!beginning) return PL_NO_MEMORY();
    if (!pl_spool_read(beginning, spool_directory(session), file)) return start_again(session);
    pl_buf_put_bytes(out, rest);
    return pl_buf_status(out);
}

void pl_resume_spool(pl_session *session, uint64_t now)
{
    pl_resume *resume = &session->resume;
    pl_spool_file *file = &resume->file;
    pl_reader reader = pl_reader_of(pl_buf_bytes(&session->receiver.stream));
    uint64_t size = pl_read_varint(&reader) - 1;
    uint8_t kind = pl_read_byte(&reader);
    pl_bytes begun = reader.rest;
    /* A manifest has no hash or signature that would reveal a damaged file. */
    if (!spool_directory(session) || kind == PL_RECORD_MANIFEST || begun.size < NAMED_SIZE ||
        begun.size >= size || begun.size <= file->size) {
        resume->spool_at = 0;
        return;
    }
    if (!resume->spool_at) resume->spool_at = now + SPOOL_EVERY_MS;
    if (now < resume->spool_at && now != PL_NEVER && begun.size - file->size < SPOOL_EVERY_BYTES)
        return;
    if (!file->size) {
        name_record(&file->name, size, begun);
        memcpy(file->name.source, session->peer_key, sizeof file->name.source);
    }
    /* The transfer itself can do without the file, so after a failure it is not tried again. */
    file->size = pl_spool_write(spool_directory(session), &file->name, begun) ? begun.size : size;
    resume->spool_at = 0;
}

void pl_resume_make_room(pl_session *session)
{
    const pl_spool_file *file = &session->resume.file;
    const char *directory = spool_directory(session);
    if (file->size && !pl_spool_disk_has_room(directory, ROOM_TO_STORE * file->size))
        pl_spool_delete(directory, &file->name);
}

pleach_status pl_resume_finish(pl_session *session, pleach_status stored)
{
    pl_resume *resume = &session->resume;
    if (resume->is_resumed && stored == PLEACH_EPROTOCOL)
        stored = start_again(session);
    else if (resume->file.size)
        pl_spool_delete(spool_directory(session), &resume->file.name);
    resume->file.size = resume->spool_at = 0;
    resume->is_resumed = false;
    return stored;
}
