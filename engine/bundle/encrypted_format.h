/* What the writer and the reader of a sealed file agree on. */
#ifndef PL_BUNDLE_ENCRYPTED_FORMAT_H
#define PL_BUNDLE_ENCRYPTED_FORMAT_H

#include "engine/bundle/encrypted_file.h"

#include <sodium.h>

/* As in PNG, a transfer in text mode damages these first. */
#define PL_BUNDLE_MAGIC "\x89PLEACH\r\n\x1a\n"

enum {
    PL_MAGIC_SIZE = sizeof PL_BUNDLE_MAGIC - 1,
    PL_READER_COUNT_SIZE = 2,
    PL_MAX_READERS = UINT16_MAX,
    PL_FILE_KEY_SIZE = crypto_secretstream_xchacha20poly1305_KEYBYTES,
    PL_SEALED_KEY_SIZE = crypto_box_SEALBYTES + PL_FILE_KEY_SIZE,
    PL_STREAM_HEADER_SIZE = crypto_secretstream_xchacha20poly1305_HEADERBYTES,
    PL_BLOCK_LENGTH_SIZE = 4,
    PL_BLOCK_SIZE = 64 << 10,
    PL_BLOCK_OVERHEAD = crypto_secretstream_xchacha20poly1305_ABYTES
};

/* `hash` starts as the header's checksum, and takes in each block. The last block signs it. */
typedef struct pl_block_stream {
    crypto_secretstream_xchacha20poly1305_state cipher;
    pl_hash hash;
    uint8_t plain[PL_BLOCK_SIZE], encrypted[PL_BLOCK_SIZE + PL_BLOCK_OVERHEAD];
    size_t plain_size;
} pl_block_stream;

typedef struct pl_signature_block {
    pl_device author;
    uint8_t signature[PL_SIGNATURE_SIZE];
} pl_signature_block;

static inline void pl_block_stream_hash(pl_block_stream *stream)
{
    pl_hash_pair(stream->hash.bytes, pl_bytes_of(&stream->hash, sizeof stream->hash),
                 pl_bytes_of(stream->plain, stream->plain_size));
}

#endif
