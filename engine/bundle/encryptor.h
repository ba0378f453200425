/* Writing an encrypted file. */
#ifndef PL_BUNDLE_ENCRYPTOR_H
#define PL_BUNDLE_ENCRYPTOR_H

#include "engine/bundle/encrypted_file.h"

typedef struct pl_encryptor pl_encryptor;

/* The removed among `readers` are left out. `author` is borrowed. */
pleach_status pl_encryptor_new(pl_encryptor **out, const char *path, const pl_identity *author,
                               const pl_members *readers, unsigned format);
pleach_status pl_encryptor_write(pl_encryptor *encryptor, pl_bytes bytes);
pleach_status pl_encryptor_finish(pl_encryptor *encryptor);
uint64_t pl_encryptor_file_size(const pl_encryptor *encryptor);
void pl_encryptor_free(pl_encryptor *encryptor); /* Unless it is finished, no file is left. */

#endif
