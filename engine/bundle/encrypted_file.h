/* A file that only chosen devices can read, signed by the one that wrote it: the outside of a
 * bundle. It is a libsodium secret stream, whose key is sealed to each reader. docs/serve.md gives
 * the format. */
#ifndef PL_BUNDLE_ENCRYPTED_FILE_H
#define PL_BUNDLE_ENCRYPTED_FILE_H

#include "engine/merge/member_rows.h"

#define PL_BUNDLE_FORMAT 1

typedef struct pl_encryptor pl_encryptor;

/* The removed among `readers` are left out. `author` is borrowed. */
pleach_status pl_encryptor_new(pl_encryptor **out, const char *path, const pl_identity *author,
                               const pl_members *readers);
pleach_status pl_encryptor_write(pl_encryptor *encryptor, pl_bytes bytes);
pleach_status pl_encryptor_finish(pl_encryptor *encryptor);
uint64_t pl_encryptor_file_size(const pl_encryptor *encryptor);
void pl_encryptor_free(pl_encryptor *encryptor); /* Unless it is finished, no file is left. */

typedef struct pl_decryptor pl_decryptor;

/* Goes through the whole file once, so that it is known to be intact and signed by `*author`
 * before any of it is used. Messages leave it to the caller to name the file. */
pleach_status pl_decryptor_new(pl_decryptor **out, pl_device *author, const char *path,
                               const pl_identity *reader);

/* Appends exactly `size` bytes. */
pleach_status pl_decryptor_read(pl_buf *out, pl_decryptor *decryptor, size_t size);
void pl_decryptor_free(pl_decryptor *decryptor);

#endif
