#include "engine/merge/member_rows.h"

#include "engine/members/standing.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

#define SHORTEST_DEVICE_PREFIX 8

static int by_name(const void *a, const void *b)
{
    const pl_member *first = a, *second = b;
    int order = strcmp(first->name, second->name);
    return order ? order : memcmp(&first->device, &second->device, sizeof first->device);
}

pleach_status pl_members_of(pl_members *out, const pl_roster *roster)
{
    for (size_t i = 0; i < roster->entries.count; i++)
        if (roster->entries.items[i].first_of_subject == i)
            PL_TRY(PL_PUSH(out, pl_roster_member(roster, i)));
    if (out->count) qsort(out->items, out->count, sizeof *out->items, by_name);
    return PLEACH_OK;
}

pleach_status pl_members_load(pl_members *out, const pl_tree *tree)
{
    pl_roster roster;
    pleach_status rc = pl_roster_load(&roster, tree);
    if (rc == PLEACH_OK) rc = pl_members_of(out, &roster);
    pl_roster_dispose(&roster);
    return rc;
}

pleach_status pl_member_by_key(pl_member *out, const pl_tree *tree,
                               const uint8_t curve_key[PL_CURVE_KEY_SIZE])
{
    pl_roster roster;
    *out = (pl_member){0};
    pleach_status rc = pl_roster_load(&roster, tree);
    for (size_t i = 0; i < roster.entries.count && rc == PLEACH_OK && !out->name[0]; i++)
        if (memcmp(roster.entries.items[i].change.subject.curve_key, curve_key,
                   PL_CURVE_KEY_SIZE) == 0)
            *out = pl_roster_member(&roster, i);
    pl_roster_dispose(&roster);
    return rc;
}

pleach_status pl_member_by_device(pl_member *out, const pl_tree *tree, const pl_device *device)
{
    pl_roster roster;
    pleach_status rc = pl_roster_load(&roster, tree);
    *out = pl_roster_member(&roster,
                            rc == PLEACH_OK ? pl_roster_first_of(&roster, device) : PL_NO_CHANGE);
    pl_roster_dispose(&roster);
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
