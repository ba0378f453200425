/* The commands that start with a slash. */
#ifndef CHAT_TERMINAL_SLASH_H
#define CHAT_TERMINAL_SLASH_H

#include "chat/terminal/ui.h"

/* Carry out a line that was entered: a message, or a command. */
pleach_status ui_enter(ui *screen, char *text);

#endif
