#include "editor.h"

#include "keys.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

/* The cursor treats a character and the marks that combine with it as one. */
static size_t previous_character(const editor *input, size_t at)
{
    while (at > 0 && character_width(input->text[--at]) == 0)
        continue;
    return at;
}

static size_t next_character(const editor *input, size_t at)
{
    if (at < input->length) at++;
    while (at < input->length && character_width(input->text[at]) == 0)
        at++;
    return at;
}

static size_t previous_word(const editor *input, size_t at)
{
    while (at > 0 && input->text[at - 1] == L' ')
        at--;
    while (at > 0 && input->text[at - 1] != L' ')
        at--;
    return at;
}

static size_t next_word(const editor *input, size_t at)
{
    while (at < input->length && input->text[at] == L' ')
        at++;
    while (at < input->length && input->text[at] != L' ')
        at++;
    return at;
}

static void cut(editor *input, size_t from, size_t to)
{
    wmemmove(input->text + from, input->text + to, input->length - to + 1);
    input->length -= to - from;
    input->cursor = from;
}

static size_t utf8_size(wchar_t character)
{
    return character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
}

static bool insert(editor *input, wchar_t character)
{
    size_t size = utf8_size(character);
    for (size_t i = 0; i < input->length; i++)
        size += utf8_size(input->text[i]);
    if (size > MESSAGE_MAX_SIZE) return false;
    wchar_t *at = input->text + input->cursor;
    wmemmove(at + 1, at, input->length - input->cursor + 1);
    *at = character;
    input->length++;
    input->cursor++;
    return true;
}

static bool is_text(int key)
{
    return utf8proc_codepoint_valid(key) && utf8proc_category(key) != UTF8PROC_CATEGORY_CC;
}

/* A paste is only ever text: its lines are joined, and a slash that would start a command is
 * doubled. */
static bool paste(editor *input, int character)
{
    bool at_start = input->cursor == 0;
    if (character == '\r' || character == '\n')
        return at_start || input->text[input->cursor - 1] == L' ' || insert(input, L' ');
    if (character == '\t') return insert(input, L' ');
    if (character == '/' && at_start && !insert(input, L'/')) return false;
    return !is_text(character) || insert(input, (wchar_t)character);
}

static void recall(editor *input, size_t lines_back)
{
    if (lines_back > EDITOR_HISTORY || (lines_back && !input->history[lines_back - 1])) return;
    if (!input->recalled) {
        free(input->draft);
        if (!(input->draft = wcsdup(input->text))) return;
    }
    const wchar_t *text = lines_back ? input->history[lines_back - 1] : input->draft;
    input->cursor = input->length = wcslen(text);
    wmemcpy(input->text, text, input->length + 1);
    input->recalled = lines_back;
}

/* Where a key takes the cursor. */
static size_t moved(const editor *input, int key)
{
    switch (key) {
    case FUNCTION(KEY_LEFT):
    case CONTROL('B'):
        return previous_character(input, input->cursor);
    case FUNCTION(KEY_RIGHT):
    case CONTROL('F'):
        return next_character(input, input->cursor);
    case ALT('b'):
        return previous_word(input, input->cursor);
    case ALT('f'):
        return next_word(input, input->cursor);
    case FUNCTION(KEY_HOME):
    case CONTROL('A'):
        return 0;
    case FUNCTION(KEY_END):
    case CONTROL('E'):
        return input->length;
    default:
        return input->cursor;
    }
}

bool editor_press(editor *input, int key)
{
    size_t cursor = input->cursor;
    switch (key) {
    case CONTROL('H'):
        cut(input, previous_character(input, cursor), cursor);
        break;
    case FUNCTION(KEY_DC):
    case CONTROL('D'):
        cut(input, cursor, next_character(input, cursor));
        break;
    case CONTROL('W'):
        cut(input, previous_word(input, cursor), cursor);
        break;
    case CONTROL('U'):
        cut(input, 0, cursor);
        break;
    case CONTROL('K'):
        cut(input, cursor, input->length);
        break;
    case FUNCTION(KEY_UP):
        recall(input, input->recalled + 1);
        break;
    case FUNCTION(KEY_DOWN):
        if (input->recalled) recall(input, input->recalled - 1);
        break;
    case '\t':
        return insert(input, L' ');
    default:
        if (key >= PASTED(0)) return paste(input, key - PASTED(0));
        if (is_text(key)) return insert(input, (wchar_t)key);
        input->cursor = moved(input, key);
    }
    return true;
}

void editor_take(char out[MESSAGE_MAX_SIZE + 1], editor *input)
{
    size_t size = 0;
    for (size_t i = 0; i < input->length; i++)
        size += (size_t)utf8proc_encode_char(input->text[i], (uint8_t *)out + size);
    out[size] = '\0';

    wchar_t *kept = input->length ? wcsdup(input->text) : NULL;
    if (kept) {
        free(input->history[EDITOR_HISTORY - 1]);
        memmove(input->history + 1, input->history, (EDITOR_HISTORY - 1) * sizeof *input->history);
        input->history[0] = kept;
    }
    cut(input, 0, input->length);
    input->recalled = 0;
}

/* The earliest start from which the text before `end` fits in `width` columns. */
static size_t start_to_fit(const editor *input, size_t end, int width)
{
    while (end > 0 && (width -= character_width(input->text[end - 1])) >= 0)
        end--;
    return end;
}

int editor_show(line *prompt, editor *input)
{
    int column = line_width(prompt), room = COLS - column - 1;
    size_t earliest = start_to_fit(input, input->cursor, room);
    size_t latest = start_to_fit(input, input->length, room);
    if (latest > input->cursor) latest = input->cursor;
    if (input->first_shown > latest) input->first_shown = latest;
    if (input->first_shown < earliest) input->first_shown = earliest;

    for (size_t i = input->first_shown; i < input->length; i++) {
        line_add_character(prompt, A_NORMAL, input->text[i]);
        if (i < input->cursor) column += character_width(input->text[i]);
    }
    return column;
}

void editor_dispose(editor *input)
{
    for (size_t i = 0; i < EDITOR_HISTORY; i++)
        free(input->history[i]);
    free(input->draft);
}
