/* pleach pull, peer forget and member remove: dealings with other stores. */
#ifndef CLI_GROUP_PEERS_H
#define CLI_GROUP_PEERS_H

#include "cli/support/arguments.h"

outcome run_member_remove(const arguments *args);
outcome run_member_role(const arguments *args);
outcome run_member_trust(const arguments *args);
outcome run_upgrade(const arguments *args);
outcome run_pull(const arguments *args);
outcome run_peer_forget(const arguments *args);

#endif
