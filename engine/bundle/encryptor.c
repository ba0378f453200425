#include "engine/bundle/encryptor.h"

#include "engine/bundle/encrypted_format.h"
#include "storage/directory/atomic_file.h"

#include <stdlib.h>

struct pl_encryptor {
    pl_atomic_file file;
    uint64_t file_size;
    const pl_identity *author;
    pl_block_stream stream;
};

static pleach_status put(pl_encryptor *encryptor, const void *data, size_t size)
{
    encryptor->file_size += size;
    return pl_atomic_file_write(&encryptor->file, pl_bytes_of(data, size));
}

static pleach_status make_header(pl_buf *out, pl_block_stream *stream,
                                 const uint8_t key[PL_FILE_KEY_SIZE], const pl_members *readers,
                                 unsigned format)
{
    uint8_t sealed[PL_SEALED_KEY_SIZE], stream_header[PL_STREAM_HEADER_SIZE];
    size_t count = 0;
    for (size_t i = 0; i < readers->count; i++)
        count += !readers->items[i].removed;
    if (count > PL_MAX_READERS)
        return PL_FAIL(PLEACH_ELIMIT, "a bundle is for at most %d members", PL_MAX_READERS);
    pl_buf_put(out, PL_BUNDLE_MAGIC, PL_MAGIC_SIZE);
    pl_buf_put_byte(out, (uint8_t)format);
    pl_buf_put_be(out, count, PL_READER_COUNT_SIZE);
    for (size_t i = 0; i < readers->count; i++) {
        const pl_member *reader = &readers->items[i];
        if (reader->removed) continue;
        if (crypto_box_seal(sealed, key, PL_FILE_KEY_SIZE, reader->curve_key) != 0)
            return PL_FAIL(PLEACH_ECORRUPT, "the key of '%s' is not valid", reader->name);
        pl_buf_put(out, sealed, sizeof sealed);
    }
    (void)crypto_secretstream_xchacha20poly1305_init_push(&stream->cipher, stream_header, key);
    pl_buf_put(out, stream_header, sizeof stream_header);
    pl_hash_pair(stream->hash.bytes, pl_buf_bytes(out), pl_bytes_of(NULL, 0));
    pl_buf_put(out, &stream->hash, sizeof stream->hash);
    return pl_buf_status(out);
}

pleach_status pl_encryptor_new(pl_encryptor **out, const char *path, const pl_identity *author,
                               const pl_members *readers, unsigned format)
{
    uint8_t key[PL_FILE_KEY_SIZE];
    pl_buf header = {0};
    pl_encryptor *encryptor = calloc(1, sizeof *encryptor);
    *out = NULL;
    if (!encryptor) return PL_NO_MEMORY();
    encryptor->author = author;
    crypto_secretstream_xchacha20poly1305_keygen(key);
    pleach_status rc = pl_atomic_file_open(&encryptor->file, path, false);
    if (rc == PLEACH_OK) rc = make_header(&header, &encryptor->stream, key, readers, format);
    if (rc == PLEACH_OK) rc = put(encryptor, header.data, header.size);
    sodium_memzero(key, sizeof key);
    pl_buf_dispose(&header);
    if (rc == PLEACH_OK)
        *out = encryptor;
    else
        pl_encryptor_free(encryptor);
    return rc;
}

static pleach_status end_block(pl_encryptor *encryptor, uint8_t row_id)
{
    pl_block_stream *stream = &encryptor->stream;
    uint8_t length[PL_BLOCK_LENGTH_SIZE];
    size_t size = stream->plain_size;
    (void)crypto_secretstream_xchacha20poly1305_push(&stream->cipher, stream->encrypted, NULL,
                                                     stream->plain, size, NULL, 0, row_id);
    pl_block_stream_hash(stream);
    stream->plain_size = 0;
    pl_store_be(length, size, sizeof length);
    PL_TRY(put(encryptor, length, sizeof length));
    return put(encryptor, stream->encrypted, size + PL_BLOCK_OVERHEAD);
}

pleach_status pl_encryptor_write(pl_encryptor *encryptor, pl_bytes bytes)
{
    pl_block_stream *stream = &encryptor->stream;
    while (bytes.size) {
        if (stream->plain_size == PL_BLOCK_SIZE)
            PL_TRY(end_block(encryptor, crypto_secretstream_xchacha20poly1305_TAG_MESSAGE));
        size_t room = PL_BLOCK_SIZE - stream->plain_size;
        size_t size = bytes.size < room ? bytes.size : room;
        memcpy(stream->plain + stream->plain_size, bytes.data, size);
        stream->plain_size += size;
        bytes = pl_bytes_after(bytes, size);
    }
    return PLEACH_OK;
}

pleach_status pl_encryptor_finish(pl_encryptor *encryptor)
{
    pl_signature_block last = {.author = encryptor->author->device};
    PL_TRY(end_block(encryptor, crypto_secretstream_xchacha20poly1305_TAG_MESSAGE));
    pl_sign(last.signature, encryptor->author, PL_SIGNS_BUNDLE, encryptor->stream.hash.bytes);
    PL_TRY(pl_encryptor_write(encryptor, pl_bytes_of(&last, sizeof last)));
    PL_TRY(end_block(encryptor, crypto_secretstream_xchacha20poly1305_TAG_FINAL));
    return pl_atomic_file_finish(&encryptor->file);
}

uint64_t pl_encryptor_file_size(const pl_encryptor *encryptor)
{
    return encryptor->file_size;
}

void pl_encryptor_free(pl_encryptor *encryptor)
{
    if (!encryptor) return;
    pl_atomic_file_close(&encryptor->file);
    sodium_memzero(&encryptor->stream, sizeof encryptor->stream);
    free(encryptor);
}
