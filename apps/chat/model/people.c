#include "people.h"

#include "words.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#define NICKS_PATH "chat-nicks"

static bool may_be_in_nick(int32_t character)
{
    if (character > 0 && character < 0x80 && strchr("-_.[]{}|^`", character)) return true;
    utf8proc_category_t category = utf8proc_category(character);
    return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO) ||
           (category == UTF8PROC_CATEGORY_SO && !words_is_stand_in(character));
}

void nick_from_member(char out[MEMBER_SIZE], const char *member)
{
    size_t used = 0;
    for (size_t at = 0, size = strnlen(member, MEMBER_SIZE - 1), step; at < size; at += step) {
        int32_t character;
        utf8proc_ssize_t width = utf8proc_iterate((const uint8_t *)member + at,
                                                  (utf8proc_ssize_t)(size - at), &character);
        step = width > 0 ? (size_t)width : 1;
        bool keep = width > 0 && may_be_in_nick(character);
        memcpy(out + used, keep ? member + at : "_", keep ? step : 1);
        used += keep ? step : 1;
    }
    if (!used) out[used++] = '_';
    out[used] = '\0';
}

bool nick_is_valid(const char *nick)
{
    char fit[MEMBER_SIZE], folded[FOLDED_SIZE];
    nick_from_member(fit, nick);
    return strlen(nick) <= NICK_MAX_SIZE && strcmp(fit, nick) == 0 &&
           words_fold(folded, sizeof folded, nick) && folded[0];
}

const person *people_find(const people *group, const char *member)
{
    for (size_t i = 0; i < group->count; i++)
        if (strcmp(group->items[i].member, member) == 0) return &group->items[i];
    return NULL;
}

const person *people_find_nick(const people *group, const char *nick)
{
    char folded[FOLDED_SIZE];
    if (!words_fold(folded, sizeof folded, nick)) return NULL;
    for (const person *each = group->items; each < group->items + group->count; each++)
        if (strcmp(each->folded_member, folded) == 0 || strcmp(each->folded_nick, folded) == 0)
            return each;
    return NULL;
}

size_t people_online(const people *group)
{
    size_t online = 0;
    for (size_t i = 0; i < group->count; i++)
        online += group->items[i].online && !group->items[i].self;
    return online;
}

/* Two members can take one nick while apart. It then goes to the first by name, on every peer. */
static void adopt_nick(person *owner, const people *group, const messages *values)
{
    if (!values->count) return;
    const char *nick = values->items->text;
    if (strcmp(values->items->author, owner->member) != 0 || !nick_is_valid(nick)) return;
    const person *holder = people_find_nick(group, nick);
    if (holder && holder != owner) return;
    snprintf(owner->nick, sizeof owner->nick, "%s", nick);
    words_fold(owner->folded_nick, sizeof owner->folded_nick, nick);
    owner->chose_nick = true;
}

static pleach_status load_nick(person *owner, const people *group, pleach *store)
{
    char *path = NULL;
    pleach_iter *values = NULL;
    const pleach_item *latest = NULL;
    messages read = {0};
    pleach_status status =
        pleach_path_join(&path, NICKS_PATH, owner->member, strlen(owner->member));
    if (status == PLEACH_OK) status = pleach_register_values(&values, store, path);
    if (status == PLEACH_OK) status = pleach_iter_next(&latest, values);
    if (latest) status = messages_add(&read, latest);
    adopt_nick(owner, group, &read);
    messages_dispose(&read);
    pleach_iter_free(values);
    pleach_free(path);
    return status == PLEACH_ETYPE ? PLEACH_OK : status;
}

static void describe(person *out, const pleach_member *member)
{
    words_clean(out->member, sizeof out->member, member->name, strlen(member->name));
    nick_from_member(out->nick, out->member);
    words_fold(out->folded_member, sizeof out->folded_member, out->nick);
    memcpy(out->folded_nick, out->folded_member, sizeof out->folded_nick);
    sodium_bin2hex(out->device, sizeof out->device, member->device, sizeof member->device);
    out->self = member->self;
    out->online = member->self || member->online;
    out->last_seen = member->last_seen;
}

pleach_status people_load(people *out, pleach *store)
{
    pleach_info *info = NULL;
    *out = (people){0};
    pleach_status status = pleach_info_get(&info, store);
    if (status == PLEACH_OK && !(out->items = calloc(info->member_count + 1, sizeof *out->items)))
        status = PLEACH_ENOMEM;
    for (size_t i = 0; status == PLEACH_OK && i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (member->removed && !member->self) continue;
        if (member->self) out->self = &out->items[out->count];
        describe(&out->items[out->count++], member);
    }
    for (size_t i = 0; status == PLEACH_OK && i < out->count; i++)
        status = load_nick(&out->items[i], out, store);
    if (status == PLEACH_OK && !out->self) status = PLEACH_EREFUSED;
    pleach_info_free(info);
    if (status != PLEACH_OK) people_dispose(out);
    return status;
}

void people_dispose(people *group)
{
    free(group->items);
    *group = (people){0};
}

pleach_status people_copy(people *target, const people *source)
{
    person *items = realloc(target->items, source->count * sizeof *items);
    if (!items) return PLEACH_ENOMEM;
    memcpy(items, source->items, source->count * sizeof *items);
    *target = (people){items, source->count, items + (source->self - source->items)};
    return PLEACH_OK;
}

pleach_status people_hold(bool *out, const people *group, pleach *store,
                          const pleach_commit_id *commit)
{
    *out = false;
    for (size_t i = 0; i < group->count && !*out; i++) {
        if (group->items[i].self) continue;
        pleach_status status = pleach_member_holds(out, store, group->items[i].device, commit);
        if (status != PLEACH_OK && status != PLEACH_ENOTFOUND) return status;
    }
    return PLEACH_OK;
}

pleach_status nick_set(pleach *store, const people *group, const char *nick)
{
    char *path = NULL;
    const person *self = group->self;
    if (strcmp(self->nick, nick) == 0) return PLEACH_OK;
    pleach_status status = pleach_path_join(&path, NICKS_PATH, self->member, strlen(self->member));
    if (status == PLEACH_OK) status = pleach_register_set(store, path, pleach_string(nick));
    pleach_free(path);
    return status;
}
