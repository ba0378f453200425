/* The short forms of the operations on texts and lists. */
#ifndef CLI_DATA_EDIT_COMMANDS_H
#define CLI_DATA_EDIT_COMMANDS_H

#include "cli/support/arguments.h"

outcome run_text_splice(const arguments *args);
outcome run_text_set(const arguments *args);
outcome run_list_splice(const arguments *args);
outcome run_list_insert(const arguments *args);
outcome run_list_move(const arguments *args);

#endif
