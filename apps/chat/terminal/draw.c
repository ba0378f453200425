#include "chat/terminal/draw.h"

#include "pane.h"
#include "ui.h"

#include <inttypes.h>

enum {
    ROWS_ABOVE = 2,
    ROWS_BELOW = 2
};

int ui_pane_height(void)
{
    return LINES > ROWS_ABOVE + ROWS_BELOW ? LINES - ROWS_ABOVE - ROWS_BELOW : 0;
}

static void add_tab(line *bar, const ui *screen, const tab *open)
{
    uint64_t unread = open->unread + tab_late_count(open);
    bool is_shown = open == screen->shown;
    attr_t style = is_shown || unread ? A_BOLD : A_NORMAL;
    line_add(bar, style, "%c%s", is_shown ? '[' : ' ', open->room.name);
    if (unread) line_add(bar, style, " (%" PRIu64 ")", unread);
    line_add(bar, style, "%c", is_shown ? ']' : ' ');
}

/* The earliest tab from which the shown one is still on the screen. */
static const tab *first_in_bar(const ui *screen)
{
    line bar;
    const tab *first = screen->shown;
    line_start(&bar);
    for (add_tab(&bar, screen, first); first > screen->tabs; first--) {
        add_tab(&bar, screen, first - 1);
        if (line_width(&bar) >= COLS) break;
    }
    return first;
}

static void draw_tabs(const ui *screen)
{
    line bar;
    line_start(&bar);
    if (screen->shown) {
        const tab *open = first_in_bar(screen);
        if (open > screen->tabs) line_add(&bar, A_NORMAL, "…");
        for (; open < screen->tabs + screen->tab_count; open++)
            add_tab(&bar, screen, open);
    } else {
        line_add(&bar, A_NORMAL, " You are in no channel: /join one, or /list them");
    }
    line_draw_bar(&bar, 0, A_REVERSE);
}

static void draw_topic(const ui *screen)
{
    line topic;
    line_start(&topic);
    if (screen->topic.count) line_add(&topic, A_DIM, " %s", screen->topic.items->text);
    line_draw_bar(&topic, 1, A_NORMAL);
}

static void add_people(line *bar, const people *group, bool online)
{
    const char *before = online ? " | online: " : " | offline: ";
    for (const person *each = group->items; each < group->items + group->count; each++) {
        if (each->self || each->online != online) continue;
        line_add(bar, A_NORMAL, "%s%s", before, each->nick);
        before = ", ";
    }
}

static void draw_status(const ui *screen)
{
    const session *chat = screen->chat;
    const tab *shown = screen->shown;
    uint64_t late = shown ? tab_late_count(shown) : 0;
    line bar;
    line_start(&bar);
    line_add(&bar, A_BOLD, " %s", chat->group.self->nick);
    if (chat->unsent.count) line_add(&bar, A_BOLD, " | ~ %" PRIu64 " unsent", chat->unsent.count);
    if (late)
        line_add(&bar, A_BOLD, " | + %" PRIu64 " late %s", late,
                 tab_first_late(shown) ? "(Ctrl-G shows)" : "far above (Esc dismisses)");
    if (shown && shown->scrolled) line_add(&bar, A_BOLD, " | more below");
    if (chat->group.count == 1) line_add(&bar, A_NORMAL, " | nobody else yet: /invite");
    add_people(&bar, &chat->group, true);
    add_people(&bar, &chat->group, false);
    line_draw_bar(&bar, LINES - 2, A_REVERSE);
}

static void draw_input(ui *screen)
{
    line prompt;
    line_start(&prompt);
    line_add(&prompt, A_BOLD, "> ");
    int column = editor_show(&prompt, &screen->input);
    line_draw_bar(&prompt, LINES - 1, A_NORMAL);
    move(LINES - 1, column);
}

static pleach_status load_page(ui *screen)
{
    screen->page_stale = false;
    messages_dispose(&screen->page);
    messages_dispose(&screen->topic);
    if (!screen->shown) return PLEACH_OK;
    pleach_status status = channel_topic(&screen->topic, screen->chat->store, &screen->shown->room);
    if (status != PLEACH_OK) return status;
    return pane_load(&screen->page, screen->chat, screen->shown, ui_pane_height());
}

pleach_status ui_draw(ui *screen)
{
    pleach_status status = screen->page_stale ? load_page(screen) : PLEACH_OK;
    int end = ROWS_ABOVE + ui_pane_height(), notes_top = end - notes_rows(&screen->panel);
    if (notes_top < ROWS_ABOVE) notes_top = ROWS_ABOVE;

    erase();
    /* The pane goes first, since the counts depend on what it shows. */
    if (screen->shown) pane_draw(&screen->page, screen->chat, screen->shown, ROWS_ABOVE, notes_top);
    notes_draw(&screen->panel, notes_top, end);
    draw_tabs(screen);
    draw_topic(screen);
    draw_status(screen);
    draw_input(screen);
    refresh();
    return status == PLEACH_OK && screen->shown ? tab_save_mark(screen->shown, screen->chat)
                                                : status;
}
