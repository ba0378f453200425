/** Text and lists. <pleach.h> states the conventions, and <pleach/types.h> how paths and `db` work.
 *
 *  A position means the text or list as `db` has it. On a store, a merge can arrive between reading
 *  and writing, so work out positions and write them in one transaction. */
#ifndef PLEACH_SEQUENCES_H
#define PLEACH_SEQUENCES_H

#include <pleach/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Text: concurrent edits all apply, and runs typed at one place never interleave ----
 *
 * An offset that is past the end or inside a character, and text that is not UTF-8, fail with
 * PLEACH_EINVAL and change nothing. */

typedef enum pleach_unit {
    PLEACH_CODE_POINTS = 0,
    PLEACH_UTF8 = 1, /**< Bytes. */
    PLEACH_UTF16 = 2
} pleach_unit;

/** Replace `remove` units from `at` on by `size` bytes of UTF-8. */
PLEACH_API pleach_status pleach_text_splice(pleach *db, const char *path, pleach_unit unit,
                                            uint64_t at, uint64_t remove, const char *text,
                                            size_t size);

/** Make the text this one, by a small edit that a diff finds, so that it merges well. */
PLEACH_API pleach_status pleach_text_set(pleach *db, const char *path, const char *text,
                                         size_t size);

PLEACH_API pleach_status pleach_text_length(uint64_t *out, pleach *db, const char *path,
                                            pleach_unit unit);

/** The whole text, as a string. Ownership: release `*out` with pleach_value_dispose(). */
PLEACH_API pleach_status pleach_text_get(pleach_value *out, pleach *db, const char *path);

/** Up to `count` units from `at` on, without loading the rest. Ownership: as above. */
PLEACH_API pleach_status pleach_text_read(pleach_value *out, pleach *db, const char *path,
                                          pleach_unit unit, uint64_t at, uint64_t count);

/** The same position in another unit. */
PLEACH_API pleach_status pleach_text_convert(uint64_t *out, pleach *db, const char *path,
                                             pleach_unit from, uint64_t offset, pleach_unit to);

/** Its position counts in the text as the splices before it have left it. */
typedef struct pleach_splice {
    uint64_t at, remove;
    const char *text; /**< UTF-8, followed by a NUL. Borrowed for the call. */
    size_t size;
} pleach_splice;

/** Return false to stop, which is no error. */
typedef bool (*pleach_splice_fn)(const pleach_splice *splice, void *context);

/** Call `callback`, from the start of the text to its end, with the splices that turn it from what
 *  it is in `before` into what it is in `after`: the snapshots of a watch's change, for one. They
 *  are the edits that were really made, at a cost that follows those, if `after` is a durable state
 *  that descends from `before` and has that history. Otherwise a diff finds them. */
PLEACH_API pleach_status pleach_text_changes(pleach *before, pleach *after, const char *path,
                                             pleach_unit unit, pleach_splice_fn callback,
                                             void *context);

/** A place in a text, which moves with the edits around it. It holds nothing of the store's. */
typedef struct pleach_cursor pleach_cursor;

/** The neighbour that a cursor stays with when text is inserted right at it. */
typedef enum pleach_side {
    PLEACH_LEFT = 0,
    PLEACH_RIGHT = 1
} pleach_side;

/** `db` is a store, which is flushed, a snapshot, or a transaction that has not edited a text yet.
 *  Ownership: release `*out` with pleach_cursor_free(). Threads: one at a time. */
PLEACH_API pleach_status pleach_cursor_new(pleach_cursor **out, pleach *db, const char *path,
                                           pleach_unit unit, uint64_t at, pleach_side side);

/** Move the cursor on to `db`, which is as above, and say where it is. If the history since it was
 *  last asked has been collected, it goes to the nearest place with the same text around it. */
PLEACH_API pleach_status pleach_cursor_find(uint64_t *out, pleach_cursor *cursor, pleach *db,
                                            pleach_unit unit);
PLEACH_API void pleach_cursor_free(pleach_cursor *cursor);

/* ---- List: elements of any type, which merge one by one ----
 *
 * Each element has an id, the same on every peer, and lives at the path LIST/ID wherever it moves.
 * Write to that path as to any other; pleach_remove() on it takes the element out of the list.
 * Of concurrent moves of an element the latest stands, and a removal wins over a move. */

/** Replace `remove` elements from `at` on by `count` registers with these values. */
PLEACH_API pleach_status pleach_list_splice(pleach *db, const char *path, uint64_t at,
                                            uint64_t remove, const pleach_value *values,
                                            size_t count);

/** Insert an empty object of `type`; a register holds null. `out` may be NULL.
 *  Ownership: release `*out`, the element's path, with pleach_free(). */
PLEACH_API pleach_status pleach_list_insert(char **out, pleach *db, const char *path, uint64_t at,
                                            pleach_type type);

/** `to` is the element's index afterwards. */
PLEACH_API pleach_status pleach_list_move(pleach *db, const char *path, uint64_t from, uint64_t to);
PLEACH_API pleach_status pleach_list_length(uint64_t *out, pleach *db, const char *path);

/** The index of the element at the path `element`. It reads the whole list.
 *  Errors: PLEACH_ENOTFOUND. */
PLEACH_API pleach_status pleach_list_find(uint64_t *out, pleach *db, const char *element);

/** The elements in order. An item's key is its index, as are the range's bounds. It has the
 *  element's type and path and, for a register, its value. */
PLEACH_API pleach_status pleach_list_range(pleach_iter **out, pleach *db, const char *path,
                                           const pleach_range *range);

/** An edit inside an element that was concurrently removed does not bring the element back. Nor is
 *  it lost: it stays at the element's path until that, or the list, is removed. This lists such
 *  strays, as pleach_map_range() lists children. */
PLEACH_API pleach_status pleach_list_strays(pleach_iter **out, pleach *db, const char *path);

#ifdef __cplusplus
}
#endif
#endif
