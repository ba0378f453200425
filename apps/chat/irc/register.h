/* How a client introduces itself: CAP, NICK and USER. */
#ifndef CHAT_IRC_REGISTER_H
#define CHAT_IRC_REGISTER_H

#include "chat/irc/client.h"

request_fn on_cap, on_nick, on_user, on_motd;

#endif
