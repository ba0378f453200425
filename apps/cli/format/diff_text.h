/* A text's change for people: the lines that its splices touch, as they were and became. */
#ifndef CLI_FORMAT_DIFF_TEXT_H
#define CLI_FORMAT_DIFF_TEXT_H

#include "cli/format/change.h"

outcome print_text_lines_changed(const object_change *change);

#endif
