/* Where a store is listening, posted in its directory for other processes. A listen file counts
 * only while its file is locked, so one left by a crash, or copied with the store, is ignored. */
#ifndef PL_INVITE_LISTEN_FILE_H
#define PL_INVITE_LISTEN_FILE_H

#include "engine/group/peers.h"

typedef struct pl_listen_file pl_listen_file;

pleach_status pl_listen_file_post(pl_listen_file **out, const char *directory, const char *address);
void pl_listen_file_withdraw(pl_listen_file *listen_file);

/* The address of any live listen file. PLEACH_ENOTFOUND if there is none. */
pleach_status pl_listen_file_read(char out[PL_MAX_ADDRESS_SIZE + 1], const char *directory);

#endif
