#include "tab.h"

#include <stdlib.h>

pleach_status tab_open(tab *out, session *chat, const channel *room)
{
    *out = (tab){.room = *room};
    pleach_status status = local_load_mark(&out->seen, chat->local, room);
    return status == PLEACH_OK ? tab_count_unread(out, chat) : status;
}

void tab_dispose(tab *open)
{
    messages_dispose(&open->fresh);
}

pleach_status tab_count_unread(tab *open, session *chat)
{
    return mark_count_unread(&open->unread, &open->seen, chat->store, &open->room);
}

static void keep_only_late(messages *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].late)
            list->items[kept++] = list->items[i];
        else
            free(list->items[i].text);
    list->count = kept;
}

pleach_status tab_read(tab *open, session *chat, bool watching)
{
    pleach *snapshot = NULL;
    news arrived;
    uint64_t length = open->seen.length;
    pleach_status status = pleach_snapshot(&snapshot, chat->store);
    if (status == PLEACH_OK) status = mark_advance(&arrived, &open->seen, snapshot, &open->room);
    pleach_close(snapshot);
    if (status != PLEACH_OK) return status;
    open->unread = 0;
    open->mark_unsaved |= arrived.found.count || open->seen.length != length;
    /* The rest of a flood is no surprise: it lies right above what was found. */
    if (arrived.found.count < MARK_MAX_NEWS) open->out_of_reach += arrived.further;

    if (watching) keep_only_late(&arrived.found);
    status = messages_merge(&open->fresh, &arrived.found);
    if (open->fresh.count > MARK_MAX_NEWS) tab_forget_drawn(open);
    if (open->fresh.count > MARK_MAX_NEWS) {
        open->out_of_reach += open->fresh.count - MARK_MAX_NEWS;
        messages_drop_first(&open->fresh, open->fresh.count - MARK_MAX_NEWS);
    }
    return status == PLEACH_OK ? tab_save_mark(open, chat) : status;
}

uint64_t tab_late_count(const tab *open)
{
    uint64_t count = open->out_of_reach;
    for (size_t i = 0; i < open->fresh.count; i++)
        count += open->fresh.items[i].late;
    return count;
}

const message *tab_first_late(const tab *open)
{
    for (size_t i = 0; i < open->fresh.count; i++)
        if (open->fresh.items[i].late) return &open->fresh.items[i];
    return NULL;
}

void tab_forget_drawn(tab *open)
{
    keep_only_late(&open->fresh);
}

void tab_forget_all(tab *open)
{
    messages_dispose(&open->fresh);
    open->out_of_reach = 0;
}

pleach_status tab_save_mark(tab *open, session *chat)
{
    if (!open->mark_unsaved || tab_late_count(open)) return PLEACH_OK;
    open->mark_unsaved = false;
    return local_save_mark(chat->local, &open->room, &open->seen);
}
