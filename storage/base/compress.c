#include "storage/base/compress.h"

#include <stdatomic.h>
#include <zstd.h>
#include <zstd_errors.h>

#define LEVEL 1

/* A call takes one away meanwhile, so threads never wait for each other. */
static ZSTD_CCtx *_Atomic spare_compressor;
static ZSTD_DCtx *_Atomic spare_decompressor;

static pleach_status take_result(size_t *size, size_t result)
{
    *size = ZSTD_isError(result) ? 0 : result;
    return ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation ? PL_NO_MEMORY() : PLEACH_OK;
}

pleach_status pl_compress(void *out, size_t *size, pl_bytes plain)
{
    ZSTD_CCtx *context = atomic_exchange(&spare_compressor, NULL);
    if (!context && !(context = ZSTD_createCCtx())) return PL_NO_MEMORY();
    size_t result = ZSTD_compressCCtx(context, out, *size, plain.data, plain.size, LEVEL);
    ZSTD_freeCCtx(atomic_exchange(&spare_compressor, context));
    return take_result(size, result);
}

pleach_status pl_decompress(void *out, size_t *size, pl_bytes frame)
{
    ZSTD_DCtx *context = atomic_exchange(&spare_decompressor, NULL);
    if (!context && !(context = ZSTD_createDCtx())) return PL_NO_MEMORY();
    size_t result = ZSTD_decompressDCtx(context, out, *size, frame.data, frame.size);
    ZSTD_freeDCtx(atomic_exchange(&spare_decompressor, context));
    return take_result(size, result);
}

uint64_t pl_frame_content_size(pl_bytes frame)
{
    return ZSTD_getFrameContentSize(frame.data, frame.size);
}

void pl_compress_rest(void)
{
    ZSTD_freeCCtx(atomic_exchange(&spare_compressor, NULL));
    ZSTD_freeDCtx(atomic_exchange(&spare_decompressor, NULL));
}
