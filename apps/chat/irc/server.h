/* The front end that lets IRC clients use this peer as their server. */
#ifndef CHAT_SERVER_H
#define CHAT_SERVER_H

#include "chat/model/session.h"
#include "listen.h"

/* Until a signal asks to stop. */
outcome server_run(const listener *door, session *chat);

#endif
