#include "engine/bundle/encrypted_format.h"
#include "storage/base/process.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct pl_unsealer {
    int fd;
    off_t at, file_size;
    pl_block_stream stream;
    size_t plain_at;
    bool is_last_block;
};

static pleach_status damaged(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is damaged or has been altered");
}

static pleach_status take(void *out, pl_unsealer *unsealer, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = TEMP_FAILURE_RETRY(
            pread(unsealer->fd, (uint8_t *)out + done, size - done, unsealer->at));
        if (got < 0) return PL_FAIL_ERRNO(errno, "cannot read the bundle");
        if (got == 0) return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is cut short: copy it again");
        done += (size_t)got;
        unsealer->at += got;
    }
    return PLEACH_OK;
}

static pleach_status take_more(pl_buf *out, pl_unsealer *unsealer, size_t size)
{
    uint8_t *room = pl_buf_extend(out, size);
    return room ? take(room, unsealer, size) : PL_NO_MEMORY();
}

static pleach_status take_header(pl_buf *header, size_t *readers, pl_unsealer *unsealer)
{
    pl_hash checksum;
    if (!unsealer->file_size) return PL_FAIL(PLEACH_EINVAL, "the file is empty");
    size_t start =
        unsealer->file_size < PL_MAGIC_SIZE ? (size_t)unsealer->file_size : PL_MAGIC_SIZE;
    PL_TRY(take_more(header, unsealer, start));
    if (memcmp(header->data, PL_BUNDLE_MAGIC, start) != 0)
        return PL_FAIL(PLEACH_EINVAL, "it is not a Pleach bundle, or was copied as text");
    PL_TRY(take_more(header, unsealer, 1 + PL_READER_COUNT_SIZE));
    if (header->data[PL_MAGIC_SIZE] > PL_BUNDLE_FORMAT)
        return PL_FAIL(PLEACH_EVERSION, "the bundle has format %d, which needs a newer Pleach",
                       header->data[PL_MAGIC_SIZE]);
    *readers = (size_t)pl_load_be(header->data + PL_MAGIC_SIZE + 1, PL_READER_COUNT_SIZE);
    PL_TRY(take_more(header, unsealer, *readers * PL_SEALED_KEY_SIZE + PL_STREAM_HEADER_SIZE));
    PL_TRY(take(&checksum, unsealer, sizeof checksum));
    pl_hash_pair(unsealer->stream.hash.bytes, pl_buf_bytes(header), pl_bytes_of(NULL, 0));
    return memcmp(&checksum, &unsealer->stream.hash, sizeof checksum) == 0 ? PLEACH_OK : damaged();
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

static pleach_status next_block(pl_unsealer *unsealer)
{
    pl_block_stream *stream = &unsealer->stream;
    uint8_t length[PL_BLOCK_LENGTH_SIZE], tag;
    PL_TRY(take(length, unsealer, sizeof length));
    size_t size = (size_t)pl_load_be(length, sizeof length);
    if (size > PL_BLOCK_SIZE) return damaged();
    PL_TRY(take(stream->encrypted, unsealer, size + PL_BLOCK_OVERHEAD));
    if (crypto_secretstream_xchacha20poly1305_pull(&stream->cipher, stream->plain, NULL, &tag,
                                                   stream->encrypted, size + PL_BLOCK_OVERHEAD,
                                                   NULL, 0) != 0)
        return damaged();
    stream->plain_size = size;
    unsealer->plain_at = 0;
    unsealer->is_last_block = tag == crypto_secretstream_xchacha20poly1305_TAG_FINAL;
    return PLEACH_OK;
}

static pleach_status verify_blocks(pl_device *author, pl_unsealer *unsealer)
{
    pl_block_stream *stream = &unsealer->stream;
    pl_signature_block last;
    for (;;) {
        PL_TRY(next_block(unsealer));
        if (unsealer->is_last_block) break;
        pl_block_stream_hash(stream);
    }
    if (stream->plain_size != sizeof last || unsealer->at != unsealer->file_size) return damaged();
    memcpy(&last, stream->plain, sizeof last);
    *author = last.author;
    if (pl_is_signed(last.signature, author, PL_SIGNS_BUNDLE, stream->hash.bytes)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is wrongly signed");
}

/* The second pass keeps the key of the first, so only one of the file's readers could change it in
 * between. */
static pleach_status verify_and_rewind(pl_device *author, pl_unsealer *unsealer)
{
    crypto_secretstream_xchacha20poly1305_state start = unsealer->stream.cipher;
    off_t first_block = unsealer->at;
    pleach_status rc = verify_blocks(author, unsealer);
    unsealer->stream.cipher = start;
    unsealer->stream.plain_size = 0;
    unsealer->at = first_block;
    sodium_memzero(&start, sizeof start);
    return rc;
}

static pleach_status open_file(pl_unsealer *unsealer, const char *path)
{
    struct stat file;
    pl_reserve_standard_descriptors();
    unsealer->fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* A FIFO must not block. */
    if (unsealer->fd < 0 && errno == ENOENT)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no such file");
    if (unsealer->fd < 0 || fstat(unsealer->fd, &file) != 0)
        return PL_FAIL_ERRNO(errno, "cannot open the bundle");
    unsealer->file_size = file.st_size;
    return S_ISREG(file.st_mode) ? PLEACH_OK
                                 : PL_FAIL(PLEACH_EINVAL, "a bundle must be a regular file");
}

pleach_status pl_unsealer_new(pl_unsealer **out, pl_device *author, const char *path,
                              const pl_identity *reader)
{
    pl_buf header = {0};
    size_t readers = 0;
    pl_unsealer *unsealer = calloc(1, sizeof *unsealer);
    *out = NULL;
    if (!unsealer) return PL_NO_MEMORY();
    pleach_status rc = open_file(unsealer, path);
    if (rc == PLEACH_OK) rc = take_header(&header, &readers, unsealer);
    if (rc == PLEACH_OK)
        rc = start_stream(&unsealer->stream, pl_buf_bytes(&header), readers, reader);
    if (rc == PLEACH_OK) rc = verify_and_rewind(author, unsealer);
    pl_buf_dispose(&header);
    if (rc == PLEACH_OK)
        *out = unsealer;
    else
        pl_unsealer_free(unsealer);
    return rc;
}

pleach_status pl_unsealer_read(pl_buf *out, pl_unsealer *unsealer, size_t size)
{
    const pl_block_stream *stream = &unsealer->stream;
    while (size) {
        if (unsealer->plain_at == stream->plain_size) PL_TRY(next_block(unsealer));
        if (unsealer->is_last_block) return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is malformed");
        size_t left = stream->plain_size - unsealer->plain_at, taken = size < left ? size : left;
        pl_buf_put(out, stream->plain + unsealer->plain_at, taken);
        PL_TRY(pl_buf_status(out));
        unsealer->plain_at += taken;
        size -= taken;
    }
    return PLEACH_OK;
}

void pl_unsealer_free(pl_unsealer *unsealer)
{
    if (!unsealer) return;
    if (unsealer->fd >= 0) (void)close(unsealer->fd);
    sodium_memzero(&unsealer->stream, sizeof unsealer->stream);
    free(unsealer);
}
