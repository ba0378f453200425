/* The line being typed. Readline and libedit draw on the terminal themselves, which they cannot
 * share with curses. */
#ifndef CHAT_EDITOR_H
#define CHAT_EDITOR_H

#include "line.h"

enum {
    EDITOR_HISTORY = 100
};

/* Starts as all zero. */
typedef struct editor {
    wchar_t text[MESSAGE_MAX_SIZE + 1];
    size_t length, cursor;
    size_t first_shown;
    wchar_t *history[EDITOR_HISTORY]; /* The latest first. */
    size_t recalled;                  /* How many lines back the text is from; 0 for a new one. */
    wchar_t *draft;                   /* The new one, meanwhile. */
} editor;

/* Ignores the keys that do not edit. False if the text is full. */
bool editor_press(editor *input, int key);

/* Move the text to `out`, as UTF-8, and to the history. */
void editor_take(char out[MESSAGE_MAX_SIZE + 1], editor *input);

/* Append to `prompt` the part of the text around the cursor, and return the cursor's column. */
int editor_show(line *prompt, editor *input);

void editor_dispose(editor *input);

#endif
