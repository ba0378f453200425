/* Where a store is listening, posted in its directory for other processes. A notice counts only
 * while its file is locked, so one left by a crash, or copied with the store, is ignored. */
#ifndef PL_NOTICE_H
#define PL_NOTICE_H

#include "engine/group/peers.h"

typedef struct pl_notice pl_notice;

pleach_status pl_notice_post(pl_notice **out, const char *directory, const char *address);
void pl_notice_withdraw(pl_notice *notice);

/* The address of any live notice. PLEACH_ENOTFOUND if there is none. */
pleach_status pl_notice_read(char out[PL_MAX_ADDRESS_SIZE + 1], const char *directory);

#endif
