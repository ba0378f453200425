/* The table of IRC commands, and those that join, leave and write to channels. */
#ifndef CHAT_IRC_REQUESTS_H
#define CHAT_IRC_REQUESTS_H

#include "chat/irc/client.h"

void client_handle(client *user, const request *asked);

#endif
