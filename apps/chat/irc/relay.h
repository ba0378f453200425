/* Turning what changes in the store into IRC lines. IRC can only add at the bottom, so a message
 * that arrives late is sent when it arrives, with the time at which it was written. */
#ifndef CHAT_IRC_RELAY_H
#define CHAT_IRC_RELAY_H

#include "chat/irc/client.h"

/* What is recent, and what this device has not read. */
pleach_status relay_backlog(client *user, joined *open);

/* What is new in a channel, except `own`, which the client has just sent and may be NULL. */
pleach_status relay_news(client *user, joined *open, const message_id *own);

/* Changes of members, nicks and presence, and whether the client's messages have got out. */
pleach_status relay_people(client *user);
void relay_delivery(client *user);

#endif
