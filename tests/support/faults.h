/* Makes one of this thread's allocations, or one of its writes to LMDB, fail. */
#ifndef TEST_FAULTS_H
#define TEST_FAULTS_H

#include <stdbool.h>

typedef enum fault_kind {
    NO_FAULT,
    ALLOCATION_FAULT,
    WRITE_FAULT /* As on a full disk. */
} fault_kind;

void fault_arm(fault_kind kind, unsigned calls_to_pass);

/* Whether the fault happened. */
bool fault_disarm(void);

#endif
