/* The state of the terminal front end, which its files share. */
#ifndef CHAT_UI_H
#define CHAT_UI_H

#include "editor.h"
#include "keys.h"
#include "notes.h"
#include "tab.h"

typedef struct ui {
    session *chat;
    tab tabs[CHANNELS_MAX_JOINED]; /* By name. */
    size_t tab_count;
    tab *shown;     /* NULL if no channel is joined. */
    messages page;  /* What the pane draws of it. */
    messages topic; /* One, or none. */
    bool page_stale;
    notes panel;
    editor input;
    keyboard keys;
    bool quit;
} ui;

/* Open those that were joined last time, or else the first channel. */
pleach_status ui_restore(ui *screen);
pleach_status ui_join(ui *screen, const channel *room);
pleach_status ui_part(ui *screen, tab *open);
pleach_status ui_show(ui *screen, tab *open);
tab *ui_find(ui *screen, const channel *room);

/* After any channel has changed. */
pleach_status ui_catch_up(ui *screen);

/* Post to the channel that is shown, and go to its end. */
pleach_status ui_post(ui *screen, message_kind kind, const char *text);

/* A failure here, such as a full disk, is for the user to read; the chat goes on. */
void ui_report(ui *screen, pleach_status status);

void ui_dispose(ui *screen);

#endif
