#include "pane.h"

#include "line.h"

#include <string.h>
#include <time.h>

static const short name_colours[] = {COLOR_GREEN,   COLOR_CYAN, COLOR_YELLOW,
                                     COLOR_MAGENTA, COLOR_RED,  COLOR_BLUE};

enum {
    NAME_COLOURS = sizeof name_colours / sizeof *name_colours
};

void pane_start_colours(void)
{
    if (!has_colors() || start_color() == ERR || use_default_colors() == ERR) return;
    for (int i = 0; i < NAME_COLOURS; i++)
        init_pair((short)(i + 1), name_colours[i], -1);
}

const char *format_time(char out[TIME_TEXT_SIZE], uint64_t microseconds)
{
    time_t then = (time_t)(microseconds / 1000000), now = time(NULL);
    struct tm local = {0}, today = {0};
    localtime_r(&then, &local);
    localtime_r(&now, &today);
    out[0] = '\0';
    if (local.tm_year != today.tm_year)
        strftime(out, TIME_TEXT_SIZE, "%Y-%m-%d %H:%M", &local);
    else if (local.tm_yday != today.tm_yday)
        strftime(out, TIME_TEXT_SIZE, "%b %e %H:%M", &local);
    else
        strftime(out, TIME_TEXT_SIZE, "%H:%M", &local);
    return out;
}

/* Anyone can take any free nick, so the member that wrote a message always stands beside it. */
static void add_author(line *out, const people *group, const person *author, const char *member)
{
    attr_t style = author ? COLOR_PAIR((author - group->items) % NAME_COLOURS + 1) : A_NORMAL;
    if (author && author->self) style |= A_BOLD;
    bool has_nick = author && author->chose_nick && strcmp(author->nick, member) != 0;
    line_add(out, style, "%s", has_nick ? author->nick : member);
    if (has_nick) line_add(out, A_DIM, " (%s)", member);
}

static void lay_out(line *out, const session *chat, const tab *shown, const message *said)
{
    static const struct {
        const char *before, *after;
    } around_name[] = {
        [MESSAGE_SAID] = {"<", "> "},
        [MESSAGE_ACTION] = {"* ", " "},
        [MESSAGE_NOTICE] = {"-", "- "},
        [MESSAGE_TOPIC] = {"-- ", " set the topic: "},
    };
    char when[TIME_TEXT_SIZE];
    const person *author = people_find(&chat->group, said->author);
    bool is_unsent = author && author->self && said->timestamp >= chat->unsent.since;
    bool is_fresh = messages_find(&shown->fresh, &said->id);
    bool clears_topic = said->kind == MESSAGE_TOPIC && !said->text[0];

    line_start(out);
    line_add(out, A_DIM, "%s ", format_time(when, said->time));
    line_add(out, A_BOLD, "%c ", is_unsent ? '~' : is_fresh ? '+' : ' ');
    out->indent = line_width(out) + 2; /* So that no text can pass for the start of a message. */
    line_add(out, A_DIM, "%s", around_name[said->kind].before);
    add_author(out, &chat->group, author, said->author);
    line_add(out, A_DIM, "%s", clears_topic ? " cleared the topic" : around_name[said->kind].after);
    line_add(out, A_NORMAL, "%s", said->text);
}

static int rows_of(const session *chat, const tab *shown, const message *said)
{
    line text;
    lay_out(&text, chat, shown, said);
    return line_rows(&text);
}

pleach_status pane_load(messages *page, const session *chat, const tab *shown, int height)
{
    messages_dispose(page);
    return channel_read_back(page, chat->store, &shown->room,
                             shown->scrolled ? &shown->bottom : NULL, (size_t)height + 1);
}

void pane_draw(const messages *page, const session *chat, tab *shown, int top, int end)
{
    line text;
    int y = end;
    for (size_t i = page->count; i-- > 0 && y > top;) {
        lay_out(&text, chat, shown, &page->items[i]);
        int rows = line_rows(&text);
        if (shown->scrolled && i + 1 == page->count) {
            if (shown->rows_below >= rows) shown->rows_below = rows - 1; /* The screen widened. */
            y += shown->rows_below;
        }
        y -= rows;
        line_draw(&text, y, top, end);
        message *fresh = messages_find(&shown->fresh, &page->items[i].id);
        if (fresh) fresh->late = false;
    }
}

pleach_status pane_scroll_up(const session *chat, tab *shown, int rows, int height)
{
    messages above = {0};
    pleach_status status = pane_load(&above, chat, shown, rows + height);
    int below = rows + (shown->scrolled ? shown->rows_below : 0), total = 0;
    for (size_t i = 0; i < above.count; i++)
        total += rows_of(chat, shown, &above.items[i]);
    if (below > total - height) below = total - height;

    for (size_t i = above.count; below > 0 && i-- > 0;) {
        int taken = rows_of(chat, shown, &above.items[i]);
        shown->scrolled = true;
        shown->bottom = above.items[i].id;
        shown->rows_below = below;
        below -= taken;
        if (below == 0 && i > 0) {
            shown->bottom = above.items[i - 1].id;
            shown->rows_below = 0;
        }
    }
    messages_dispose(&above);
    return status;
}

pleach_status pane_scroll_down(const session *chat, tab *shown, int rows)
{
    messages below;
    if (!shown->scrolled) return PLEACH_OK;
    pleach_status status =
        channel_read_on(&below, chat->store, &shown->room, &shown->bottom, (size_t)rows + 2);
    size_t next = 1;
    for (shown->rows_below -= rows; shown->rows_below < 0 && next < below.count; next++) {
        shown->bottom = below.items[next].id;
        shown->rows_below += rows_of(chat, shown, &below.items[next]);
    }
    shown->scrolled = shown->rows_below > 0 || next < below.count;
    messages_dispose(&below);
    return status;
}

pleach_status pane_scroll_to(const session *chat, tab *shown, const message_id *id, int height)
{
    shown->scrolled = true;
    shown->bottom = *id;
    shown->rows_below = 0;
    return pane_scroll_down(chat, shown, height / 2);
}
