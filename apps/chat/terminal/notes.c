#include "notes.h"

#include "line.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static void add(notes *panel, const char *text, bool verbatim)
{
    if (panel->count == NOTES_MAX) return;
    if (panel->count && strcmp(panel->lines[panel->count - 1].text, text) == 0) return;
    char *copy = strdup(text);
    if (copy) panel->lines[panel->count++] = (note_line){copy, verbatim};
}

void notes_add(notes *panel, const char *format, ...)
{
    char text[LINE_MAX_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    add(panel, text, false);
}

void notes_add_to_copy(notes *panel, const char *text)
{
    add(panel, text, true);
}

void notes_clear(notes *panel)
{
    while (panel->count)
        free(panel->lines[--panel->count].text);
    panel->scrolled = 0;
}

static void lay_out(line *out, const note_line *source)
{
    line_start(out);
    out->verbatim = source->verbatim;
    line_add(out, source->verbatim ? A_BOLD : A_NORMAL, "%s", source->text);
}

int notes_rows(const notes *panel)
{
    line text;
    int rows = panel->count ? 1 : 0; /* The rule above them. */
    for (size_t i = 0; i < panel->count; i++) {
        lay_out(&text, &panel->lines[i]);
        rows += line_rows(&text);
    }
    return rows;
}

static void draw_rule(int y, bool overflows)
{
    line rule;
    line_start(&rule);
    line_add(&rule, A_DIM, "── Only you see this. Esc closes it%s ",
             overflows ? "; PgDn and PgUp show more." : ".");
    for (int x = line_width(&rule); x < COLS; x++)
        line_add_character(&rule, A_DIM, L'─');
    line_draw_bar(&rule, y, A_NORMAL);
}

void notes_draw(notes *panel, int top, int end)
{
    line text;
    if (top >= end) return;
    int excess = notes_rows(panel) - (end - top);
    if (panel->scrolled > excess) panel->scrolled = excess;
    if (panel->scrolled < 0) panel->scrolled = 0;
    draw_rule(top++, excess > 0);
    int y = top - panel->scrolled;
    for (size_t i = 0; i < panel->count && y < end; i++) {
        lay_out(&text, &panel->lines[i]);
        line_draw(&text, y, top, end);
        y += line_rows(&text);
    }
}
