/* The screen, from the top: channels, topic, messages, notes, status, and the line being typed. */
#ifndef CHAT_TERMINAL_DRAW_H
#define CHAT_TERMINAL_DRAW_H

#include "chat/terminal/ui.h"

pleach_status ui_draw(ui *screen);

/* The rows for messages and notes together. */
int ui_pane_height(void);

#endif
