#include "engine/bundle/decryptor.h"

#include "engine/bundle/encrypted_format.h"
#include "storage/base/process.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct pl_decryptor {
    int fd;
    off_t at, file_size;
    pl_block_stream stream;
    size_t plain_at;
    bool is_last_block;
    unsigned format;
};

static pleach_status damaged(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is damaged or has been altered");
}

static pleach_status take(void *out, pl_decryptor *decryptor, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = TEMP_FAILURE_RETRY(
            pread(decryptor->fd, (uint8_t *)out + done, size - done, decryptor->at));
        if (got < 0) return PL_FAIL_ERRNO(errno, "cannot read the bundle");
        if (got == 0) return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is cut short: copy it again");
        done += (size_t)got;
        decryptor->at += got;
    }
    return PLEACH_OK;
}

static pleach_status take_more(pl_buf *out, pl_decryptor *decryptor, size_t size)
{
    uint8_t *room = pl_buf_extend(out, size);
    return room ? take(room, decryptor, size) : PL_NO_MEMORY();
}

static pleach_status take_header(pl_buf *header, size_t *readers, pl_decryptor *decryptor)
{
    pl_hash checksum;
    if (!decryptor->file_size) return PL_FAIL(PLEACH_EINVAL, "the file is empty");
    size_t start =
        decryptor->file_size < PL_MAGIC_SIZE ? (size_t)decryptor->file_size : PL_MAGIC_SIZE;
    PL_TRY(take_more(header, decryptor, start));
    if (memcmp(header->data, PL_BUNDLE_MAGIC, start) != 0)
        return PL_FAIL(PLEACH_EINVAL, "it is not a Pleach bundle, or was copied as text");
    PL_TRY(take_more(header, decryptor, 1 + PL_READER_COUNT_SIZE));
    if (header->data[PL_MAGIC_SIZE] > PL_BUNDLE_FORMAT)
        return PL_FAIL(PLEACH_EVERSION, "the bundle has format %d, which needs a newer Pleach",
                       header->data[PL_MAGIC_SIZE]);
    decryptor->format = header->data[PL_MAGIC_SIZE];
    *readers = (size_t)pl_load_be(header->data + PL_MAGIC_SIZE + 1, PL_READER_COUNT_SIZE);
    PL_TRY(take_more(header, decryptor, *readers * PL_SEALED_KEY_SIZE + PL_STREAM_HEADER_SIZE));
    PL_TRY(take(&checksum, decryptor, sizeof checksum));
    pl_hash_pair(decryptor->stream.hash.bytes, pl_buf_bytes(header), pl_bytes_of(NULL, 0));
    return memcmp(&checksum, &decryptor->stream.hash, sizeof checksum) == 0 ? PLEACH_OK : damaged();
}

static pleach_status start_stream(pl_block_stream *stream, pl_bytes header, size_t readers,
                                  const pl_identity *reader)
{
    uint8_t key[PL_FILE_KEY_SIZE];
    const uint8_t *stream_header = header.data + header.size - PL_STREAM_HEADER_SIZE;
    for (size_t i = 1; i <= readers; i++) {
        if (crypto_box_seal_open(key, stream_header - i * PL_SEALED_KEY_SIZE, PL_SEALED_KEY_SIZE,
                                 reader->curve_key, reader->curve_secret) != 0)
            continue;
        (void)crypto_secretstream_xchacha20poly1305_init_pull(&stream->cipher, stream_header, key);
        sodium_memzero(key, sizeof key);
        return PLEACH_OK;
    }
    return PL_FAIL(PLEACH_EREFUSED, "the bundle is not for this device: it is of another group, or "
                                    "its writer did not have this device as a member");
}

static pleach_status next_block(pl_decryptor *decryptor)
{
    pl_block_stream *stream = &decryptor->stream;
    uint8_t length[PL_BLOCK_LENGTH_SIZE], row_id;
    PL_TRY(take(length, decryptor, sizeof length));
    size_t size = (size_t)pl_load_be(length, sizeof length);
    if (size > PL_BLOCK_SIZE) return damaged();
    PL_TRY(take(stream->encrypted, decryptor, size + PL_BLOCK_OVERHEAD));
    if (crypto_secretstream_xchacha20poly1305_pull(&stream->cipher, stream->plain, NULL, &row_id,
                                                   stream->encrypted, size + PL_BLOCK_OVERHEAD,
                                                   NULL, 0) != 0)
        return damaged();
    stream->plain_size = size;
    decryptor->plain_at = 0;
    decryptor->is_last_block = row_id == crypto_secretstream_xchacha20poly1305_TAG_FINAL;
    return PLEACH_OK;
}

static pleach_status verify_blocks(pl_device *author, pl_decryptor *decryptor)
{
    pl_block_stream *stream = &decryptor->stream;
    pl_signature_block last;
    for (;;) {
        PL_TRY(next_block(decryptor));
        if (decryptor->is_last_block) break;
        pl_block_stream_hash(stream);
    }
    if (stream->plain_size != sizeof last || decryptor->at != decryptor->file_size)
        return damaged();
    memcpy(&last, stream->plain, sizeof last);
    *author = last.author;
    if (pl_is_signed(last.signature, author, PL_SIGNS_BUNDLE, stream->hash.bytes)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is wrongly signed");
}

/* The second pass keeps the key of the first, so only one of the file's readers could change it in
 * between. */
static pleach_status verify_and_rewind(pl_device *author, pl_decryptor *decryptor)
{
    crypto_secretstream_xchacha20poly1305_state start = decryptor->stream.cipher;
    off_t first_block = decryptor->at;
    pleach_status rc = verify_blocks(author, decryptor);
    decryptor->stream.cipher = start;
    decryptor->stream.plain_size = 0;
    decryptor->at = first_block;
    sodium_memzero(&start, sizeof start);
    return rc;
}

static pleach_status open_file(pl_decryptor *decryptor, const char *path)
{
    struct stat file;
    pl_reserve_standard_descriptors();
    decryptor->fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* A FIFO must not block. */
    if (decryptor->fd < 0 && errno == ENOENT)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no such file");
    if (decryptor->fd < 0 || fstat(decryptor->fd, &file) != 0)
        return PL_FAIL_ERRNO(errno, "cannot open the bundle");
    decryptor->file_size = file.st_size;
    return S_ISREG(file.st_mode) ? PLEACH_OK
                                 : PL_FAIL(PLEACH_EINVAL, "a bundle must be a regular file");
}

pleach_status pl_decryptor_new(pl_decryptor **out, pl_device *author, const char *path,
                               const pl_identity *reader)
{
    pl_buf header = {0};
    size_t readers = 0;
    pl_decryptor *decryptor = calloc(1, sizeof *decryptor);
    *out = NULL;
    if (!decryptor) return PL_NO_MEMORY();
    pleach_status rc = open_file(decryptor, path);
    if (rc == PLEACH_OK) rc = take_header(&header, &readers, decryptor);
    if (rc == PLEACH_OK)
        rc = start_stream(&decryptor->stream, pl_buf_bytes(&header), readers, reader);
    if (rc == PLEACH_OK) rc = verify_and_rewind(author, decryptor);
    pl_buf_dispose(&header);
    if (rc == PLEACH_OK)
        *out = decryptor;
    else
        pl_decryptor_free(decryptor);
    return rc;
}

unsigned pl_decryptor_format(const pl_decryptor *decryptor)
{
    return decryptor->format;
}

pleach_status pl_decryptor_read(pl_buf *out, pl_decryptor *decryptor, size_t size)
{
    const pl_block_stream *stream = &decryptor->stream;
    while (size) {
        if (decryptor->plain_at == stream->plain_size) PL_TRY(next_block(decryptor));
        if (decryptor->is_last_block) return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is malformed");
        size_t left = stream->plain_size - decryptor->plain_at, taken = size < left ? size : left;
        pl_buf_put(out, stream->plain + decryptor->plain_at, taken);
        PL_TRY(pl_buf_status(out));
        decryptor->plain_at += taken;
        size -= taken;
    }
    return PLEACH_OK;
}

void pl_decryptor_free(pl_decryptor *decryptor)
{
    if (!decryptor) return;
    if (decryptor->fd >= 0) (void)close(decryptor->fd);
    sodium_memzero(&decryptor->stream, sizeof decryptor->stream);
    free(decryptor);
}
