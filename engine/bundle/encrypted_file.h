/* A file that only chosen devices can read, signed by the one that wrote it: the outside of a
 * bundle. It is a libsodium secret stream, whose key is sealed to each reader. docs/serve.md gives
 * the format. */
#ifndef PL_SEALED_H
#define PL_SEALED_H

#include "engine/merge/member_rows.h"

#define PL_BUNDLE_FORMAT 1

typedef struct pl_sealer pl_sealer;

/* The removed among `readers` are left out. `author` is borrowed. */
pleach_status pl_sealer_new(pl_sealer **out, const char *path, const pl_identity *author,
                            const pl_members *readers);
pleach_status pl_sealer_write(pl_sealer *sealer, pl_bytes bytes);
pleach_status pl_sealer_finish(pl_sealer *sealer);
uint64_t pl_sealer_file_size(const pl_sealer *sealer);
void pl_sealer_free(pl_sealer *sealer); /* Unless it is finished, no file is left. */

typedef struct pl_unsealer pl_unsealer;

/* Goes through the whole file once, so that it is known to be intact and signed by `*author`
 * before any of it is used. Messages leave it to the caller to name the file. */
pleach_status pl_unsealer_new(pl_unsealer **out, pl_device *author, const char *path,
                              const pl_identity *reader);

/* Appends exactly `size` bytes. */
pleach_status pl_unsealer_read(pl_buf *out, pl_unsealer *unsealer, size_t size);
void pl_unsealer_free(pl_unsealer *unsealer);

#endif
