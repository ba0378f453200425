/* pleach get, ls, register values, text get and list strays: each reads one path from one snapshot.
 */
#ifndef CLI_DATA_READ_H
#define CLI_DATA_READ_H

#include "cli/support/arguments.h"

outcome run_get(const arguments *args);
outcome run_ls(const arguments *args);
outcome run_register_values(const arguments *args);
outcome run_text_get(const arguments *args);
outcome run_list_strays(const arguments *args);

#endif
