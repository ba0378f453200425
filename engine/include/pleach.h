/** Pleach: a peer-to-peer, local-first sync engine.
 *
 *  Conventions, which hold wherever a function does not say otherwise:
 *
 *  Ownership: outputs come first, and are empty after a failure. Arguments are never retained.
 *             Every function that releases something accepts NULL.
 *  Threads:   a store may be used by any number of threads and processes at once. A transaction,
 *             snapshot or iterator is for one thread at a time. A forked child holds none of its
 *             parent's locks, and can only release the handles that it inherits.
 *  Errors:    a call returns PLEACH_OK or a pleach_status, and pleach_message() names the cause.
 *             Any call may fail with PLEACH_EINVAL, PLEACH_ENOMEM, PLEACH_EIO or PLEACH_ECORRUPT.
 *             The library never prints, exits or aborts on input.
 *  Options:   start from the struct's _INIT macro, or pass NULL for the defaults. Structs that
 *             the library hands out by pointer may grow at the end. */
#ifndef PLEACH_H
#define PLEACH_H

#include <pleach/checker.h>
#include <pleach/custom.h>
#include <pleach/engine.h>
#include <pleach/history.h>
#include <pleach/net.h>
#include <pleach/open.h>
#include <pleach/sequences.h>
#include <pleach/storage.h>
#include <pleach/types.h>

#endif
