/* What the chat says to its user alone, such as help and errors. It stands below the messages until
 * the next line is entered. */
#ifndef CHAT_NOTES_H
#define CHAT_NOTES_H

#include "chat/model/channel.h"

enum {
    NOTES_MAX = CHANNELS_MAX_LISTED + 2
};

typedef struct note_line {
    char *text;
    bool verbatim;
} note_line;

/* Starts as all zero. */
typedef struct notes {
    note_line lines[NOTES_MAX];
    size_t count;
    int scrolled; /* Rows above the screen. */
} notes;

/* These drop a line that repeats the one before, or for which there is no room. */
__attribute__((format(printf, 2, 3))) void notes_add(notes *panel, const char *format, ...);
void notes_add_to_copy(notes *panel, const char *text);

void notes_clear(notes *panel);

/* The rows that they would like. */
int notes_rows(const notes *panel);

/* Draw them on the rows from `top` to before `end`. */
void notes_draw(notes *panel, int top, int end);

#endif
