/** Opening a store with the built-in types. <pleach.h> states the conventions. */
#ifndef PLEACH_OPEN_H
#define PLEACH_OPEN_H

#include <pleach/engine.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pleach_open_mode {
    PLEACH_OPEN_OR_CREATE = 0, /**< If there is no store, make one that founds a new group. */
    PLEACH_OPEN_EXISTING = 1,  /**< PLEACH_ENOTFOUND if there is none. */
    PLEACH_OPEN_NEW = 2,       /**< PLEACH_EEXISTS if there is one. */
    PLEACH_OPEN_TO_JOIN = 3    /**< If there is none, make one that is in no group yet, for
                                    pleach_join() or pleach_clone(). */
} pleach_open_mode;

typedef struct pleach_open_options {
    size_t size;
    pleach_open_mode mode;
    /** A new device's name: UTF-8 without spaces, `@` or control characters. By default the
     *  host's name, with a number added if the group has that name already. */
    const char *name;
    /** Keep commits in memory, and make them durable together: after `flush_ms`, when they take
     *  much memory, and in pleach_flush() and pleach_close(). This handle reads them at once;
     *  watches, other processes and peers after the flush, for which other writers wait. A crash
     *  loses the commits since the last flush, and never the store. */
    bool buffered;
    unsigned flush_ms; /**< 0 is 100. */
    /** Read and write this branch, not main. Such a handle does not sync or change the members. */
    const char *branch;
    /** The protocol of a group that this call founds; 0 is the newest. With 1, devices that run
     *  the first release can join it, until pleach_upgrade(). */
    unsigned protocol;
} pleach_open_options;

#define PLEACH_OPEN_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(pleach_open_options), PLEACH_OPEN_OR_CREATE, NULL, false, 0, NULL, 0                \
    }

/** Open the store in `directory`, which must be on a local file system. It takes the same time
 *  at any size. A store may be open in several processes, and several times in one.
 *  One whose files cannot be written, as on a read-only disk, opens read-only: writes then fail
 *  with PLEACH_EIO. It is not shared with a process that can write it.
 *  Ownership: release `*out` with pleach_close().
 *  Errors:    PLEACH_ENOTFOUND, PLEACH_EEXISTS; PLEACH_EVERSION for a newer format or another
 *             LMDB; PLEACH_EBUSY if it cannot be shared with a process that has it open. A store
 *             that has yet to join its group opens only with PLEACH_OPEN_TO_JOIN. */
PLEACH_API pleach_status pleach_open(pleach **out, const char *directory,
                                     const pleach_open_options *options);

#ifdef __cplusplus
}
#endif
#endif
