#include "engine/members.h"

#include "engine/handle.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

#define SHORTEST_DEVICE_PREFIX 8

/* Rows are filed by CURVE key, which is what a connection proves. */
typedef struct member_key {
    uint8_t mark[2];
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
} member_key;

static const member_key any_member = {{PL_AFTER_ALL, 'm'}, {0}};

static member_key key_of(const uint8_t curve_key[PL_CURVE_KEY_SIZE])
{
    member_key key = any_member;
    memcpy(key.curve_key, curve_key, sizeof key.curve_key);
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

static bool parse(pl_member *out, pl_bytes key, pl_bytes value)
{
    pl_reader reader = pl_reader_of(value);
    *out = (pl_member){0};
    pl_read_into(&reader, &out->device, sizeof out->device);
    if (key.size < sizeof(member_key) || !reader.rest.size ||
        reader.rest.size > PLEACH_MAX_NAME_SIZE)
        return false;
    memcpy(out->curve_key, key.data + sizeof any_member.mark, sizeof out->curve_key);
    memcpy(out->name, reader.rest.data, reader.rest.size);
    return true;
}

bool pl_member_edit_is_valid(const pl_edit *edit)
{
    pl_member member;
    member_key expected = any_member;
    return edit->kind == PL_CREATE && parse(&member, edit->key, edit->after) &&
           pl_name_check(pl_bytes_after(edit->after, sizeof member.device)) == PLEACH_OK &&
           pl_device_curve_key(expected.curve_key, &member.device) &&
           pl_bytes_equal(edit->key, pl_bytes_of(&expected, sizeof expected));
}

static pleach_status read_member(pl_member *out, pl_cursor *cursor)
{
    pl_bytes value;
    PL_TRY(pl_cursor_value(&value, cursor));
    if (parse(out, pl_cursor_key(cursor), value)) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a member's row is malformed");
}

static int by_name(const void *a, const void *b)
{
    const pl_member *first = a, *second = b;
    int order = strcmp(first->name, second->name);
    return order ? order : memcmp(&first->device, &second->device, sizeof first->device);
}

pleach_status pl_members_load(pl_members *out, const pl_tree *tree)
{
    pl_bytes prefix = pl_bytes_of(any_member.mark, sizeof any_member.mark);
    pl_cursor cursor;
    pl_member member;
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix)) {
        if ((rc = read_member(&member, &cursor)) != PLEACH_OK) break;
        /* Of two concurrent adds of one device, the first stands. */
        if (!out->count || memcmp(out->items[out->count - 1].curve_key, member.curve_key,
                                  sizeof member.curve_key) != 0)
            rc = PL_PUSH(out, member);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    if (out->count) qsort(out->items, out->count, sizeof *out->items, by_name);
    return rc;
}

pleach_status pl_member_by_key(pl_member *out, const pl_tree *tree,
                               const uint8_t curve_key[PL_CURVE_KEY_SIZE])
{
    member_key key = key_of(curve_key);
    pl_cursor cursor;
    *out = (pl_member){0};
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(&key, sizeof key));
    if (rc == PLEACH_OK && pl_cursor_within(&cursor, pl_bytes_of(&key, sizeof key)))
        rc = read_member(out, &cursor);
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

static size_t count_named(pl_member *last, const pl_members *members, const char *name,
                          bool by_device)
{
    size_t count = 0;
    for (size_t i = 0; i < members->count; i++) {
        const pl_member *member = &members->items[i];
        if (by_device ? !has_device_prefix(member, name) : strcmp(member->name, name) != 0)
            continue;
        *last = *member;
        count++;
    }
    return count;
}

pleach_status pl_member_by_name(pl_member *out, const pl_tree *tree, const char *name)
{
    pl_members members = {0};
    if (!name) return PL_FAIL(PLEACH_EINVAL, "the member's name is NULL");
    pleach_status rc = pl_members_load(&members, tree);
    size_t count = count_named(out, &members, name, false);
    if (!count) count = count_named(out, &members, name, true);
    free(members.items);
    if (rc != PLEACH_OK || count == 1) return rc;
    if (!count) return PL_FAIL(PLEACH_ENOTFOUND, "no member is named '%.100s'", name);
    return PL_FAIL(PLEACH_EINVAL, "%zu members are named '%s': give 8 hex digits of the device",
                   count, name);
}

static pleach_status choose_name(char name[PLEACH_MAX_NAME_SIZE + 1], const pl_members *members,
                                 const pl_candidate *candidate)
{
    pl_member holder;
    memcpy(name, candidate->name, sizeof candidate->name);
    for (unsigned number = 2; count_named(&holder, members, name, false); number++) {
        if (!candidate->may_rename || snprintf(name, PLEACH_MAX_NAME_SIZE + 1, "%s-%u",
                                               candidate->name, number) > PLEACH_MAX_NAME_SIZE)
            return PL_FAIL(PLEACH_EEXISTS, "the group has a member named '%s' already",
                           candidate->name);
    }
    return PLEACH_OK;
}

pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate)
{
    member_key key = any_member;
    pl_members members = {0};
    pl_member existing;
    struct {
        pl_device device;
        char name[PLEACH_MAX_NAME_SIZE + 1];
    } value = {.device = candidate->device};
    PL_TRY(pl_name_check(pl_bytes_of(candidate->name, strlen(candidate->name))));
    if (!pl_device_curve_key(key.curve_key, &candidate->device))
        return PL_FAIL(PLEACH_EINVAL, "the device's key is not valid");
    PL_TRY(pl_member_by_key(&existing, txn->tree, key.curve_key));
    if (existing.name[0] && pl_device_equal(&existing.device, &candidate->device)) return PLEACH_OK;
    if (existing.name[0])
        return PL_FAIL(PLEACH_EEXISTS, "the device's key is too like that of '%s'", existing.name);
    pleach_status rc = pl_members_load(&members, txn->tree);
    if (rc == PLEACH_OK) rc = choose_name(value.name, &members, candidate);
    free(members.items);
    PL_TRY(rc);
    return pl_row_create(txn, pl_bytes_of(&key, sizeof key),
                         pl_bytes_of(&value, sizeof value.device + strlen(value.name)));
}
