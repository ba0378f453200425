/* A line of styled text, and how it wraps on the screen. All drawing of text goes through here. */
#ifndef CHAT_LINE_H
#define CHAT_LINE_H

#include "chat/model/message.h"

#include <curses.h>
#include <wchar.h>

enum {
    LINE_MAX_LENGTH = MESSAGE_MAX_SIZE + 400
};

typedef struct line {
    size_t length;
    int indent;    /* Of the rows after the first. */
    bool verbatim; /* Fill each row rather than break at spaces, so that it can be copied. */
    wchar_t characters[LINE_MAX_LENGTH];
    attr_t styles[LINE_MAX_LENGTH];
} line;

void line_start(line *out);

/* Append text, cleaned. What does not fit is dropped. */
__attribute__((format(printf, 3, 4))) void line_add(line *text, attr_t style, const char *format,
                                                    ...);
void line_add_character(line *text, attr_t style, wchar_t character);

int line_width(const line *text);

/* How many rows it takes at the screen's width: at least one. */
int line_rows(const line *text);

/* Draw it wrapped, from row `y`, leaving out the rows that are not from `top` to before `end`. */
void line_draw(const line *text, int y, int top, int end);

/* Draw it on one row filled with `style`, and cut at the edge. */
void line_draw_bar(const line *text, int y, attr_t style);

/* The columns that line_add_character() gives it. */
int character_width(wchar_t character);

#endif
