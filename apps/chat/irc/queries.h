/* The commands that only ask: NAMES, LIST, WHO, WHOIS and MODE. */
#ifndef CHAT_IRC_QUERIES_H
#define CHAT_IRC_QUERIES_H

#include "chat/irc/client.h"

void send_names(client *user, const channel *room);

/* If there is none, it says so only if `always`. */
pleach_status send_topic(client *user, const channel *room, bool always);

request_fn on_names, on_list, on_who, on_whois, on_mode;

#endif
