/* Reading an encrypted file. */
#ifndef PL_BUNDLE_DECRYPTOR_H
#define PL_BUNDLE_DECRYPTOR_H

#include "engine/bundle/encrypted_file.h"

typedef struct pl_decryptor pl_decryptor;

/* Goes through the whole file once, so that it is known to be intact and signed by `*author`
 * before any of it is used. Messages leave it to the caller to name the file. */
pleach_status pl_decryptor_new(pl_decryptor **out, pl_device *author, const char *path,
                               const pl_identity *reader);

/* Appends exactly `size` bytes. */
pleach_status pl_decryptor_read(pl_buf *out, pl_decryptor *decryptor, size_t size);
void pl_decryptor_free(pl_decryptor *decryptor);

unsigned pl_decryptor_format(const pl_decryptor *decryptor);

#endif
