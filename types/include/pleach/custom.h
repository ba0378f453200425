/** User-defined types: a value and a three-way merge. <pleach.h> states the conventions, and
 *  <pleach/types.h> how paths and `db` work. */
#ifndef PLEACH_CUSTOM_H
#define PLEACH_CUSTOM_H

#include <pleach/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/** One merge to do. All of it is borrowed for the call. */
typedef struct pleach_merge_job pleach_merge_job;
struct pleach_merge_job {
    /** The lowest common ancestor, itself merged if there are several. NULL if the two sides made
     *  the object independently. */
    const pleach_value *lca;
    const pleach_value *ours, *theirs; /**< `theirs` is the later; the same on every peer. */
    void *context;
    /** Call this with the result, which is copied. */
    void (*yield)(pleach_merge_job *job, pleach_value merged);
};

/** Returns NULL, or why it cannot merge, in a string that outlives the call. The result must depend
 *  on the three values alone; it need not be commutative or associative. It runs during a read or
 *  a write, on the caller's thread, never while syncing. */
typedef const char *(*pleach_merge_fn)(pleach_merge_job *job);

typedef struct pleach_custom_type {
    size_t size;
    const char *name; /**< As a member's name may be. */
    pleach_merge_fn merge;
    void *context;
} pleach_custom_type;

#define PLEACH_CUSTOM_TYPE_INIT                                                                    \
    {                                                                                              \
        sizeof(pleach_custom_type), NULL, NULL, NULL                                               \
    }

/** Give this store handle a type's code. `type` is copied. A peer without it still stores, forwards
 *  and collects such objects, and reads them while they need no merge.
 *  Errors: PLEACH_EEXISTS. */
PLEACH_API pleach_status pleach_custom_register(pleach *store, const pleach_custom_type *type);

/** The object's value: its concurrent revisions, merged in timestamp order.
 *  Ownership: release `*out` with pleach_value_dispose().
 *  Errors:    PLEACH_ENOTFOUND; PLEACH_EMERGE if a merge is needed and the type is not registered,
 *             or its merge fails. Nothing is lost by that, and syncing goes on. */
PLEACH_API pleach_status pleach_custom_get(pleach_value *out, pleach *db, const char *path,
                                           const char *type);

/** Make `value` the revision that follows the current value. To change a value, read it and set it
 *  in one transaction: on a store, a merge could arrive in between and count as seen.
 *  Errors: PLEACH_EMERGE, as for a read. pleach_remove() always works. */
PLEACH_API pleach_status pleach_custom_set(pleach *db, const char *path, const char *type,
                                           pleach_value value);

/** The user-defined types at `path`, as each item's key: one, unless peers concurrently made
 *  objects of several there. */
PLEACH_API pleach_status pleach_custom_types(pleach_iter **out, pleach *db, const char *path);

/** A plug-in for the `pleach` command is a shared object that defines this function. It returns
 *  its types for `index` 0, 1 and so on, and then NULL. It must link with the library
 *  only if it calls one of its functions, such as pleach_int(). */
PLEACH_API const pleach_custom_type *pleach_plugin_type(size_t index);

#ifdef __cplusplus
}
#endif
#endif
