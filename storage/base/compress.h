/* zstd, whose contexts cost more to make than a small block does to compress. */
#ifndef PL_BASE_COMPRESS_H
#define PL_BASE_COMPRESS_H

#include "storage/base/bytes.h"

/* `*size` is the room at `out`, and becomes the frame's size: 0 if it does not fit. */
pleach_status pl_compress(void *out, size_t *size, pl_bytes plain);

/* Likewise, with 0 also for a malformed frame. */
pleach_status pl_decompress(void *out, size_t *size, pl_bytes frame);

/* What the frame says that it holds. */
uint64_t pl_frame_content_size(pl_bytes frame);

/* Frees the contexts that are kept for the next call. */
void pl_compress_rest(void);

#endif
