/* A joined channel in the terminal: where it is scrolled to, and what in it is unread.
 *
 * Showing a channel's end reads it. But a message that arrived late may lie pages further up, so
 * that one stays unread until it has been on the screen. */
#ifndef CHAT_TAB_H
#define CHAT_TAB_H

#include "chat/model/session.h"

typedef struct tab {
    channel room;
    mark seen;
    bool mark_unsaved;
    uint64_t unread; /* Beyond the mark. */
    /* Behind the mark, and pointed out as new. Each stays `late` until it has been drawn. */
    messages fresh;
    uint64_t out_of_reach; /* Late messages too far back to be found. */

    bool scrolled; /* Otherwise it follows the end, and these two mean nothing. */
    message_id bottom;
    int rows_below; /* Of that message, under the pane. */
} tab;

/* Release `out` with tab_dispose(). */
pleach_status tab_open(tab *out, session *chat, const channel *room);
void tab_dispose(tab *open);

pleach_status tab_count_unread(tab *open, session *chat);

/* Move the mark to the end. If the user has been `watching`, only what is late is pointed out. */
pleach_status tab_read(tab *open, session *chat, bool watching);

/* The late messages that have yet to be drawn: how many, and the first of them or NULL. */
uint64_t tab_late_count(const tab *open);
const message *tab_first_late(const tab *open);

/* Stop pointing out messages: those that have been drawn, or all. */
void tab_forget_drawn(tab *open);
void tab_forget_all(tab *open);

/* Waits until no late message is left, so that one that is missed is still unread next time. */
pleach_status tab_save_mark(tab *open, session *chat);

#endif
