#include "ui.h"

#include <string.h>

tab *ui_find(ui *screen, const channel *room)
{
    for (size_t i = 0; i < screen->tab_count; i++)
        if (strcmp(screen->tabs[i].room.name, room->name) == 0) return &screen->tabs[i];
    return NULL;
}

static pleach_status open_tab(const channel *room, void *context)
{
    ui *screen = context;
    tab opened, *place = screen->tabs, *end = screen->tabs + screen->tab_count;
    pleach_status status = tab_open(&opened, screen->chat, room);
    if (status != PLEACH_OK) return status;
    while (place < end && strcmp(place->room.name, room->name) < 0)
        place++;
    memmove(place + 1, place, (size_t)(end - place) * sizeof *place);
    *place = opened;
    screen->tab_count++;
    if (screen->shown && screen->shown >= place) screen->shown++;
    return PLEACH_OK;
}

pleach_status ui_show(ui *screen, tab *open)
{
    if (screen->shown && screen->shown != open) tab_forget_drawn(screen->shown);
    screen->shown = open;
    screen->page_stale = true;
    pleach_status status = open->scrolled ? PLEACH_OK : tab_read(open, screen->chat, false);
    return status == PLEACH_OK ? local_save_current(screen->chat->local, &open->room) : status;
}

pleach_status ui_join(ui *screen, const channel *room)
{
    tab *open = ui_find(screen, room);
    if (open) return ui_show(screen, open);
    if (screen->tab_count == CHANNELS_MAX_JOINED) {
        notes_add(&screen->panel, "You are in %d channels, which is the limit.",
                  CHANNELS_MAX_JOINED);
        return PLEACH_OK;
    }
    pleach_status status = channel_create(screen->chat->store, room);
    if (status == PLEACH_OK) status = local_set_joined(screen->chat->local, room, true);
    if (status == PLEACH_OK) status = open_tab(room, screen);
    return status == PLEACH_OK ? ui_show(screen, ui_find(screen, room)) : status;
}

pleach_status ui_part(ui *screen, tab *open)
{
    pleach_status status = local_set_joined(screen->chat->local, &open->room, false);
    if (status != PLEACH_OK) return status;
    tab *last = &screen->tabs[--screen->tab_count], *next = screen->shown;
    tab_dispose(open);
    memmove(open, open + 1, (size_t)(last - open) * sizeof *open);
    screen->shown = NULL;
    screen->page_stale = true;
    if (!screen->tab_count) return PLEACH_OK;
    return ui_show(screen, next > open || next == last ? next - 1 : next);
}

pleach_status ui_restore(ui *screen)
{
    channel current;
    pleach_status status = local_each_joined(screen->chat->local, open_tab, screen);
    if (status == PLEACH_OK) status = local_load_current(&current, screen->chat->local);
    if (status != PLEACH_OK) return status;
    if (!screen->tab_count) return ui_join(screen, &(channel){FIRST_CHANNEL});
    tab *open = ui_find(screen, &current);
    return ui_show(screen, open ? open : screen->tabs);
}

pleach_status ui_catch_up(ui *screen)
{
    pleach_status status = PLEACH_OK;
    screen->page_stale = true;
    for (size_t i = 0; status == PLEACH_OK && i < screen->tab_count; i++) {
        tab *open = &screen->tabs[i];
        status = open == screen->shown && !open->scrolled ? tab_read(open, screen->chat, true)
                                                          : tab_count_unread(open, screen->chat);
    }
    return status;
}

pleach_status ui_post(ui *screen, message_kind kind, const char *text)
{
    receipt posted;
    tab *open = screen->shown;
    pleach_status status = session_post(&posted, screen->chat, &open->room, kind, text);
    if (status != PLEACH_OK) return status;
    open->scrolled = false;
    tab_forget_drawn(open);
    screen->page_stale = true;
    return tab_read(open, screen->chat, true);
}

void ui_report(ui *screen, pleach_status status)
{
    if (status != PLEACH_OK) notes_add(&screen->panel, "That failed: %s", pleach_message(status));
}

void ui_dispose(ui *screen)
{
    for (size_t i = 0; i < screen->tab_count; i++)
        tab_dispose(&screen->tabs[i]);
    messages_dispose(&screen->page);
    messages_dispose(&screen->topic);
    notes_clear(&screen->panel);
    editor_dispose(&screen->input);
}
