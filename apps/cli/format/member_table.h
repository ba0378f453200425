/* The current members, with who is there and how far behind each is. */
#ifndef CLI_FORMAT_MEMBER_TABLE_H
#define CLI_FORMAT_MEMBER_TABLE_H

#include <pleach.h>

void print_members_table(const pleach_info *info, const char *indent);
void print_members_json(const pleach_info *info);

enum {
    SKEW_TEXT_SIZE = 48
};

/* Such as "3 minutes ahead". Returns `text`. */
const char *format_skew(char text[SKEW_TEXT_SIZE], int64_t microseconds);

#endif
