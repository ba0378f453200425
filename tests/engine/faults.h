/* Makes one of this thread's allocations, writes or flushes fail. */
#ifndef TEST_FAULTS_H
#define TEST_FAULTS_H

#include <stdbool.h>

typedef enum fault_kind {
    NO_FAULT,
    ALLOCATION_FAULT,
    WRITE_FAULT, /* To LMDB, as on a full disk. */
    MAP_FAULT,   /* LMDB finds its map full, so the write must run again. */
    DISK_FAULT   /* A system call that writes, flushes or renames, also within LMDB. */
} fault_kind;

void fault_arm(fault_kind kind, unsigned calls_to_pass);

/* Whether the fault happened. */
bool fault_disarm(void);

#endif
