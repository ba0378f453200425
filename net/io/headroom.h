/* libzmq aborts where it cannot have a descriptor, a thread or memory. So these try for what it is
 * about to need, and give it back. Another thread may still take it in between. */
#ifndef PL_IO_HEADROOM_H
#define PL_IO_HEADROOM_H

#include "storage/base/error.h"

#define PL_MOST_HEADROOM 8 /* Descriptors, or threads. */

/* Each fails with "WHAT: CAUSE". */
pleach_status pl_headroom_descriptors(size_t count, const char *what);
pleach_status pl_headroom_threads(size_t count, const char *what);

/* For `size` bytes, and for the buffers and queues that libzmq makes as it goes. */
pleach_status pl_headroom_memory(size_t size, const char *what);

#endif
