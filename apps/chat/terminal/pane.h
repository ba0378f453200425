/* A channel's messages on the screen. Only a screenful is ever read, found by the id of the one at
 * the bottom, so the length of the channel costs nothing and a merge does not move the view. */
#ifndef CHAT_PANE_H
#define CHAT_PANE_H

#include "tab.h"

enum {
    TIME_TEXT_SIZE = 32
};

/* Once curses has started. */
void pane_start_colours(void);

/* Replace `page` with enough messages to fill `height` rows. */
pleach_status pane_load(messages *page, const session *chat, const tab *shown, int height);

/* Draw on the rows from `top` to before `end`. What it draws is no longer late. */
void pane_draw(const messages *page, const session *chat, tab *shown, int top, int end);

pleach_status pane_scroll_up(const session *chat, tab *shown, int rows, int height);
pleach_status pane_scroll_down(const session *chat, tab *shown, int rows);
pleach_status pane_scroll_to(const session *chat, tab *shown, const message_id *id, int height);

/* Local time, with the date unless that is today. Returns `out`. */
const char *format_time(char out[TIME_TEXT_SIZE], uint64_t microseconds);

#endif
