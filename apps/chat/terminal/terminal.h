/* The front end that draws the chat in a terminal. */
#ifndef CHAT_TERMINAL_H
#define CHAT_TERMINAL_H

#include "chat/model/session.h"
#include "cli/support/report.h"

typedef struct ui ui;

/* Checks that there is a terminal to draw on, without touching it.
 * Release `*out` with terminal_free(). */
outcome terminal_new(ui **out);
void terminal_free(ui *screen);

/* Something for the user to read when the screen comes up. */
void terminal_note(ui *screen, const char *text);

/* For the network's options, with the ui as the context. */
void terminal_on_net_event(const pleach_net_event *event, void *context);

/* Until the user leaves. */
outcome terminal_run(ui *screen, session *chat);

#endif
