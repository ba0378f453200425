#include "engine/merge/member_rows.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

#define SHORTEST_DEVICE_PREFIX 8

enum {
    ADMISSION = 'a',
    REMOVAL = 'r'
};

#define DEVICE_PREFIX_SIZE offsetof(pl_member_key, event)

static const pl_member_key any_member = {{PL_AFTER_ALL, 'm'}, {0}, 0};

static pl_member_key key_of(const uint8_t curve_key[PL_CURVE_KEY_SIZE], uint8_t event)
{
    pl_member_key key = any_member;
    memcpy(key.curve_key, curve_key, sizeof key.curve_key);
    key.event = event;
    return key;
}

static bool may_be_in_name(utf8proc_int32_t code)
{
    utf8proc_category_t category = utf8proc_category(code);
    return code != '@' && category != UTF8PROC_CATEGORY_CC && category != UTF8PROC_CATEGORY_ZS &&
           category != UTF8PROC_CATEGORY_ZL && category != UTF8PROC_CATEGORY_ZP;
}

pleach_status pl_name_check(pl_bytes name)
{
    if (!name.size) return PL_FAIL(PLEACH_EINVAL, "a member's name cannot be empty");
    if (name.size > PLEACH_MAX_NAME_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a member's name is over the limit of %d bytes",
                       PLEACH_MAX_NAME_SIZE);
    while (name.size) {
        utf8proc_int32_t code;
        utf8proc_ssize_t width = utf8proc_iterate(name.data, (utf8proc_ssize_t)name.size, &code);
        if (width <= 0 || !may_be_in_name(code))
            return PL_FAIL(PLEACH_EINVAL, "a member's name must be UTF-8 without spaces, '@' or "
                                          "control characters");
        name = pl_bytes_after(name, (size_t)width);
    }
    return PLEACH_OK;
}

/* Both events hold the sequence number of their commit, the device and its name. */
static bool parse(pl_member *out, pl_bytes key, pl_bytes value)
{
    pl_reader reader = pl_reader_of(value);
    *out = (pl_member){.dot.sequence = pl_read_varint(&reader)};
    pl_read_into(&reader, &out->device, sizeof out->device);
    if (!key.data || key.size != sizeof(pl_member_key) || !reader.rest.size ||
        reader.rest.size > PLEACH_MAX_NAME_SIZE || memchr(reader.rest.data, 0, reader.rest.size))
        return false;
    memcpy(out->curve_key, key.data + sizeof any_member.prefix_bytes, sizeof out->curve_key);
    memcpy(out->name, reader.rest.data, reader.rest.size);
    out->removed = key.data[DEVICE_PREFIX_SIZE] == REMOVAL;
    return true;
}

bool pl_member_edit_is_valid(const pl_edit *edit)
{
    pl_member member;
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    bool creates = edit->kind == PL_CREATE;
    pl_bytes key = creates ? edit->key : pl_without_row_id(edit->key);
    if (!parse(&member, key, creates ? edit->after : edit->before) ||
        pl_name_check(pl_bytes_of(member.name, strlen(member.name))) != PLEACH_OK ||
        !pl_device_curve_key(curve_key, &member.device))
        return false;
    pl_member_key expected = pl_member_key_of(curve_key, member.removed);
    return pl_bytes_equal(key, pl_bytes_of(&expected, sizeof expected)) &&
           (creates || (edit->kind == PL_DELETE && member.removed));
}

bool pl_member_edit_subject(pl_member *out, const pl_edit *edit)
{
    return edit->kind == PL_CREATE && parse(out, edit->key, edit->after);
}

/* Reads all the rows of the device at the cursor. */
static pleach_status read_member(pl_member *out, pl_cursor *cursor)
{
    pl_member_key device;
    *out = (pl_member){0};
    do {
        pl_bytes key = pl_cursor_key(cursor), value;
        pl_member event;
        pl_row_id row_id;
        PL_TRY(pl_cursor_value(&value, cursor));
        if (!parse(&event, pl_without_row_id(key), value))
            return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a member's row is malformed");
        PL_TRY(pl_row_id_decode(&row_id, pl_row_id_of(key)));
        event.writer = row_id.writer;
        event.dot.salt = row_id.salt;
        if (!out->removed) *out = event;
        device = key_of(event.curve_key, 0);
        PL_TRY(pl_cursor_next(cursor));
    } while (pl_cursor_within(cursor, pl_bytes_of(&device, DEVICE_PREFIX_SIZE)));
    return PLEACH_OK;
}

static int by_name(const void *a, const void *b)
{
    const pl_member *first = a, *second = b;
    int order = strcmp(first->name, second->name);
    return order ? order : memcmp(&first->device, &second->device, sizeof first->device);
}

pleach_status pl_members_load(pl_members *out, const pl_tree *tree)
{
    pl_bytes prefix = pl_bytes_of(any_member.prefix_bytes, sizeof any_member.prefix_bytes);
    pl_cursor cursor;
    pl_member member;
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix))
        if ((rc = read_member(&member, &cursor)) == PLEACH_OK) rc = PL_PUSH(out, member);
    pl_cursor_dispose(&cursor);
    if (out->count) qsort(out->items, out->count, sizeof *out->items, by_name);
    return rc;
}

pleach_status pl_member_by_key(pl_member *out, const pl_tree *tree,
                               const uint8_t curve_key[PL_CURVE_KEY_SIZE])
{
    pl_member_key key = key_of(curve_key, 0);
    pl_bytes prefix = pl_bytes_of(&key, DEVICE_PREFIX_SIZE);
    pl_cursor cursor;
    *out = (pl_member){0};
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    if (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix)) rc = read_member(out, &cursor);
    pl_cursor_dispose(&cursor);
    return rc;
}

/* A scan, since converting a key costs as much as checking a signature. */
pleach_status pl_member_by_device(pl_member *out, const pl_tree *tree, const pl_device *device)
{
    pl_members members = {0};
    *out = (pl_member){0};
    pleach_status rc = pl_members_load(&members, tree);
    for (size_t i = 0; i < members.count; i++)
        if (pl_device_equal(&members.items[i].device, device)) *out = members.items[i];
    free(members.items);
    return rc;
}

static bool has_device_prefix(const pl_member *member, const char *digits)
{
    char hex[2 * sizeof member->device + 1];
    sodium_bin2hex(hex, sizeof hex, member->device.bytes, sizeof member->device);
    return strlen(digits) >= SHORTEST_DEVICE_PREFIX && strncmp(hex, digits, strlen(digits)) == 0;
}

/* A character decomposes to no more code points than twice its bytes. */
typedef utf8proc_int32_t decomposed_name[2 * PLEACH_MAX_NAME_SIZE];

/* The count of code points; 0 for what is no name. */
static size_t decompose(decomposed_name out, const char *name)
{
    const utf8proc_ssize_t room = sizeof(decomposed_name) / sizeof *out;
    utf8proc_ssize_t count = utf8proc_decompose((const uint8_t *)name, 0, out, room,
                                                UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE);
    return count > 0 && count <= room ? (size_t)count : 0;
}

/* Whether they differ at most in Unicode normalisation, which people cannot see or type. */
static bool has_equivalent_name(const pl_member *member, const char *name)
{
    decomposed_name own, other;
    size_t count = decompose(own, member->name);
    return count && count == decompose(other, name) && memcmp(own, other, count * sizeof *own) == 0;
}

static bool has_exact_name(const pl_member *member, const char *name)
{
    return strcmp(member->name, name) == 0;
}

static size_t count_named(pl_member *last, const pl_members *members, const char *name,
                          bool (*matches)(const pl_member *, const char *), bool with_removed)
{
    size_t count = 0;
    for (size_t i = 0; i < members->count; i++) {
        const pl_member *member = &members->items[i];
        if ((member->removed && !with_removed) || !matches(member, name)) continue;
        if (!count++ || member->removed) *last = *member;
    }
    return count;
}

static pleach_status find_named(pl_member *out, const pl_tree *tree, const char *name,
                                bool with_removed)
{
    pl_members members = {0};
    if (!name) return PL_FAIL(PLEACH_EINVAL, "the member's name is NULL");
    pleach_status rc = pl_members_load(&members, tree);
    size_t count = count_named(out, &members, name, has_exact_name, with_removed);
    if (!count) count = count_named(out, &members, name, has_equivalent_name, with_removed);
    if (!count) count = count_named(out, &members, name, has_device_prefix, with_removed);
    free(members.items);
    if (rc != PLEACH_OK || count == 1) return rc;
    if (!count) return PL_FAIL(PLEACH_ENOTFOUND, "no member is named '%.100s'", name);
    /* A removed device is soon listed nowhere, so its digits have to be given here. */
    char hint[64] = "";
    if (out->removed)
        (void)snprintf(hint, sizeof hint, "; a removed one has %08" PRIx64,
                       pl_load_be(out->device.bytes, 4));
    return PL_FAIL(PLEACH_EINVAL, "%zu members are named '%s': give 8 hex digits of the device%s",
                   count, name, hint);
}

pleach_status pl_member_by_name(pl_member *out, const pl_tree *tree, const char *name)
{
    return find_named(out, tree, name, false);
}

pleach_status pl_author_by_name(pl_member *out, const pl_tree *tree, const char *name)
{
    return find_named(out, tree, name, true);
}

pleach_status pl_members_count(size_t *out, const pl_tree *tree)
{
    pl_members members = {0};
    pleach_status rc = pl_members_load(&members, tree);
    *out = 0;
    for (size_t i = 0; i < members.count; i++)
        *out += !members.items[i].removed;
    free(members.items);
    return rc;
}

bool pl_members_have_name(const pl_members *members, const char *name)
{
    pl_member holder;
    return count_named(&holder, members, name, has_equivalent_name, false) != 0;
}

pl_member_key pl_member_key_of(const uint8_t curve_key[PL_CURVE_KEY_SIZE], bool is_removal)
{
    return key_of(curve_key, is_removal ? REMOVAL : ADMISSION);
}

pleach_status pl_member_encode(pl_buf *out, const pl_member *member, uint64_t sequence)
{
    size_t name_size = strlen(member->name);
    pl_buf_truncate(out, 0);
    pl_buf_put_varint(out, sequence);
    pl_buf_put(out, &member->device, sizeof member->device);
    pl_buf_put(out, member->name, name_size);
    return pl_buf_status(out);
}
