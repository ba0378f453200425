#include "line.h"

#include "chat/model/words.h"

#include <stdarg.h>
#include <string.h>

void line_start(line *out)
{
    out->length = 0;
    out->indent = 0;
    out->verbatim = false;
}

/* A character that the locale does not know has no width that the terminal would agree with. */
static wchar_t displayable(wchar_t character)
{
    if (wcwidth(character) >= 0) return character;
    return wcwidth(L'\xfffd') > 0 ? L'\xfffd' : L'?';
}

int character_width(wchar_t character)
{
    return wcwidth(displayable(character));
}

void line_add_character(line *text, attr_t style, wchar_t character)
{
    if (text->length == LINE_MAX_LENGTH) return;
    text->characters[text->length] = displayable(character);
    text->styles[text->length++] = style;
}

void line_add(line *text, attr_t style, const char *format, ...)
{
    char formatted[LINE_MAX_LENGTH], clean[LINE_MAX_LENGTH];
    mbstate_t state = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(formatted, sizeof formatted, format, arguments);
    va_end(arguments);
    words_clean(clean, sizeof clean, formatted, strlen(formatted));

    for (size_t at = 0, size = strlen(clean); at < size;) {
        wchar_t character;
        size_t step = mbrtowc(&character, clean + at, size - at, &state);
        if (step > size - at) { /* The locale is not UTF-8. */
            state = (mbstate_t){0};
            character = L'?';
            step = 1;
        }
        line_add_character(text, style, character);
        at += step;
    }
}

int line_width(const line *text)
{
    int width = 0;
    for (size_t i = 0; i < text->length; i++)
        width += wcwidth(text->characters[i]);
    return width;
}

/* The end of as much as fits in `width` columns. */
static size_t fill_row(const line *text, size_t start, int width)
{
    size_t end = start;
    while (end < text->length && (width -= wcwidth(text->characters[end])) >= 0)
        end++;
    return end;
}

static int indent_at(const line *text, size_t start)
{
    return start && text->indent < COLS / 3 ? text->indent : 0;
}

static size_t end_of_row(const line *text, size_t start)
{
    size_t end = fill_row(text, start, COLS - indent_at(text, start));
    if (end == text->length) return end;
    if (end == start) return start + 1; /* A wide character on a screen of one column. */
    for (size_t at = end; !text->verbatim && at > start + (end - start) / 2; at--)
        if (text->characters[at] == L' ') return at + 1;
    return end;
}

int line_rows(const line *text)
{
    int rows = 1;
    for (size_t at = end_of_row(text, 0); at < text->length; at = end_of_row(text, at))
        rows++;
    return rows;
}

/* A cell is a character and the marks that combine with it, of which curses keeps a few. */
static void draw_cells(const line *text, size_t at, size_t end, int y, int x, attr_t extra)
{
    while (at < end) {
        wchar_t cluster[CCHARW_MAX + 1] = {text->characters[at]};
        attr_t style = text->styles[at] | extra;
        int width = wcwidth(cluster[0]);
        cchar_t cell;
        at++;
        for (size_t used = 1; at < end && wcwidth(text->characters[at]) == 0; at++)
            if (used < CCHARW_MAX) cluster[used++] = text->characters[at];
        if (width == 0 || x + width > COLS) continue;
        setcchar(&cell, cluster, style & ~A_COLOR, (short)PAIR_NUMBER(style), NULL);
        mvadd_wch(y, x, &cell);
        x += width;
    }
}

void line_draw(const line *text, int y, int top, int end)
{
    for (size_t at = 0, next; at < text->length && y < end; at = next, y++) {
        next = end_of_row(text, at);
        if (y >= top) draw_cells(text, at, next, y, indent_at(text, at), A_NORMAL);
    }
}

void line_draw_bar(const line *text, int y, attr_t style)
{
    mvhline(y, 0, ' ' | style, COLS);
    draw_cells(text, 0, fill_row(text, 0, COLS), y, 0, style);
}
