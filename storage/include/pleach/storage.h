/** Status codes, versions and limits. <pleach.h> states the conventions. */
#ifndef PLEACH_STORAGE_H
#define PLEACH_STORAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PLEACH_API __attribute__((visibility("default")))

#define PLEACH_VERSION "0.1.0"
/** The store format that this library reads and writes. */
#define PLEACH_STORE_FORMAT 2

#define PLEACH_HASH_SIZE 32

/* Going over a limit fails with PLEACH_ELIMIT and changes nothing. */
#define PLEACH_MAX_PATH_SIZE 65536          /**< Bytes in all the keys of a path, plus one each. */
#define PLEACH_MAX_PATH_DEPTH 512           /**< Keys in a path. */
#define PLEACH_MAX_VALUE_SIZE (256UL << 20) /**< Bytes in one value. */
#define PLEACH_MAX_TEXT_SIZE (512UL << 20)  /**< Bytes in a text; 20 for a list's element. */
#define PLEACH_MAX_COMMIT_SIZE (1UL << 30)  /**< Bytes of changes in one transaction. */
#define PLEACH_MAX_NAME_SIZE 64             /**< Bytes in a member's name. */
#define PLEACH_MAX_SNAPSHOTS 1024           /**< Snapshots and watches on a store, all processes. */

typedef enum pleach_status {
    PLEACH_OK = 0,
    PLEACH_EINVAL = 1,        /**< A bad argument, or a call on the wrong kind of handle. */
    PLEACH_ENOTFOUND = 2,     /**< No such store, value or member. */
    PLEACH_EEXISTS = 3,       /**< The store or the name exists already. */
    PLEACH_ETYPE = 4,         /**< The path holds an object of another type. */
    PLEACH_ELIMIT = 5,        /**< Beyond one of the PLEACH_MAX_ limits. */
    PLEACH_ENOMEM = 6,        /**< Out of memory. */
    PLEACH_EIO = 7,           /**< The operating system reported a failure. */
    PLEACH_EFULL = 8,         /**< No room on the disk. The store is intact. */
    PLEACH_ECORRUPT = 9,      /**< The store's files are damaged. */
    PLEACH_EVERSION = 10,     /**< A store, ticket or peer of a newer Pleach, or another LMDB. */
    PLEACH_EBUSY = 11,        /**< In use, or the call would wait for its own thread. */
    PLEACH_EREFUSED = 12,     /**< Not a member, another group, or a ticket that is not valid. */
    PLEACH_EUNREACHABLE = 13, /**< The peer did not answer, or the connection ended. */
    PLEACH_EPROTOCOL = 14,    /**< The peer sent something malformed or wrongly signed. */
    PLEACH_EDIVERGED = 15,    /**< A peer with the same commits has another state: a fault. */
    PLEACH_ECANCELLED = 16,   /**< A callback asked to stop. */
    PLEACH_ECOLLECTED = 17,   /**< The history that this needs has been collected. */
    PLEACH_EMERGE = 18        /**< A user-defined type's merge is not registered, or failed. */
} pleach_status;

/** One line that names the cause of `status`, which a call on this thread has just returned.
 *  It may quote paths and names, with control characters replaced.
 *  Ownership: borrowed until another call fails on this thread. Never NULL. */
PLEACH_API const char *pleach_message(pleach_status status);

/** PLEACH_VERSION of the library that is running. */
PLEACH_API const char *pleach_version(void);

/** Release a string that the library allocated. */
PLEACH_API void pleach_free(void *string);

#ifdef __cplusplus
}
#endif
#endif
