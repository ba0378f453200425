/* pleach chat: open, make or join a store, and hand it to one of the two front ends. */
#ifndef CHAT_CHAT_COMMAND_H
#define CHAT_CHAT_COMMAND_H

#include "cli/support/arguments.h"

outcome run_chat(const arguments *args);

#endif
