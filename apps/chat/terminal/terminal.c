#include "terminal.h"
#include "chat/terminal/draw.h"
#include "chat/terminal/slash.h"

#include "pane.h"
#include "ui.h"

#include <langinfo.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termcap.h>
#include <unistd.h>

enum {
    MAX_KEYS_PER_TURN = 256 /* So that the network gets its turn during a long paste. */
};

static volatile sig_atomic_t asked_to_suspend;

static bool can_move_cursor(const char *type)
{
    return type && tgetent(NULL, type) == 1 && tgetstr("cm", NULL);
}

outcome terminal_new(ui **out)
{
    const char *type = getenv("TERM");
    *out = NULL;
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return fail("the chat needs a terminal; without one, use --irc 127.0.0.1:6667");
    if (!can_move_cursor(type))
        return fail("the chat cannot draw on a terminal of type '%s'; try TERM=xterm",
                    type ? type : "");
    return (*out = calloc(1, sizeof **out)) ? DONE : fail_no_memory();
}

void terminal_free(ui *screen)
{
    if (screen) ui_dispose(screen);
    free(screen);
}

void terminal_note(ui *screen, const char *text)
{
    notes_add(&screen->panel, "%s", text);
}

/* Peers come and go all day, which the status line shows. Anything else is worth a note. */
void terminal_on_net_event(const pleach_net_event *event, void *context)
{
    ui *screen = context;
    if (event->kind == PLEACH_NET_JOINED) {
        notes_clear(&screen->panel); /* They may show the ticket, which is now spent. */
        notes_add(&screen->panel, "%s has joined the group.", event->peer);
    } else if (event->peer[0] && event->status != PLEACH_OK &&
               event->status != PLEACH_EUNREACHABLE) {
        notes_add(&screen->panel, "Cannot sync with %s: %s", event->peer, event->message);
    }
}

static void welcome(ui *screen)
{
    const people *group = &screen->chat->group;
    if (group->count > 1) return;
    notes_add(&screen->panel, "Welcome, %s. You are the only member of this group so far.",
              group->self->nick);
    notes_add(&screen->panel,
              "/invite gives you a command to send to someone. /help has the rest.");
}

static pleach_status enter(ui *screen)
{
    char text[MESSAGE_MAX_SIZE + 1];
    editor_take(text, &screen->input);
    notes_clear(&screen->panel);
    return ui_enter(screen, text);
}

static pleach_status turn_page(ui *screen, bool up)
{
    tab *shown = screen->shown;
    int height = ui_pane_height(), wanted = notes_rows(&screen->panel);
    int rows = height > 2 ? height - 2 : 1;
    if (wanted > height) {
        screen->panel.scrolled += up ? -rows : rows;
        return PLEACH_OK;
    }
    notes_clear(&screen->panel);
    if (!shown) return PLEACH_OK;
    pleach_status status = up ? pane_scroll_up(screen->chat, shown, rows, height)
                              : pane_scroll_down(screen->chat, shown, rows);
    return status == PLEACH_OK ? ui_show(screen, shown) : status;
}

static pleach_status go_to_late(ui *screen)
{
    const message *late = screen->shown ? tab_first_late(screen->shown) : NULL;
    if (!late) return PLEACH_OK;
    notes_clear(&screen->panel);
    pleach_status status = pane_scroll_to(screen->chat, screen->shown, &late->id, ui_pane_height());
    return status == PLEACH_OK ? ui_show(screen, screen->shown) : status;
}

/* Each press undoes one thing: the notes, then the scrolling, then the marks on new messages. */
static pleach_status escape(ui *screen)
{
    tab *shown = screen->shown;
    if (screen->panel.count || !shown) {
        notes_clear(&screen->panel);
        return PLEACH_OK;
    }
    if (!shown->scrolled) tab_forget_all(shown);
    shown->scrolled = false;
    return ui_show(screen, shown);
}

static pleach_status step_tab(ui *screen, size_t step)
{
    if (!screen->shown) return PLEACH_OK;
    size_t index = (size_t)(screen->shown - screen->tabs) + step;
    return ui_show(screen, &screen->tabs[index % screen->tab_count]);
}

static void resize(ui *screen)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row && size.ws_col)
        resizeterm(size.ws_row, size.ws_col);
    clearok(curscr, TRUE);
    screen->page_stale = true;
}

static void ask_to_suspend(int signal_number)
{
    (void)signal_number;
    asked_to_suspend = true;
}

/* Before curses starts, or it installs its own handler, which would leave pastes marked. */
static void on_suspend_signal(void (*handler)(int))
{
    sigaction(SIGTSTP, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
}

/* Stops `target`, as kill() takes it, with the terminal given back until the chat is continued. */
static void suspend(ui *screen, pid_t target)
{
    asked_to_suspend = false;
    keys_mark_pastes(false);
    endwin();
    on_suspend_signal(SIG_DFL);
    kill(target, SIGTSTP);
    on_suspend_signal(ask_to_suspend);
    refresh();
    keys_mark_pastes(true);
    resize(screen);
}

static pleach_status press(ui *screen, int key)
{
    switch (key) {
    case '\r':
    case '\n':
        return enter(screen);
    case ESCAPE:
        return escape(screen);
    case FUNCTION(KEY_PPAGE):
    case FUNCTION(KEY_NPAGE):
        return turn_page(screen, key == FUNCTION(KEY_PPAGE));
    case CONTROL('G'):
        return go_to_late(screen);
    case CONTROL('N'):
        return step_tab(screen, 1);
    case CONTROL('P'):
        return step_tab(screen, screen->tab_count - 1);
    case CONTROL('C'):
        screen->quit = true;
        return PLEACH_OK;
    case CONTROL('Z'):
        suspend(screen, 0); /* The whole job, as the terminal would. */
        return PLEACH_OK;
    case CONTROL('L'):
        clearok(curscr, TRUE);
        return PLEACH_OK;
    case FUNCTION(KEY_RESIZE):
        screen->page_stale = true;
        return PLEACH_OK;
    default:
        if (key >= ALT('1') && key < ALT('1') + (int)screen->tab_count && key <= ALT('9'))
            return ui_show(screen, &screen->tabs[key - ALT('1')]);
        if (!editor_press(&screen->input, key))
            notes_add(&screen->panel, "A message has at most %d bytes.", MESSAGE_MAX_SIZE);
        return PLEACH_OK;
    }
}

/* Returns whether more may be waiting, which curses could hold where poll() does not see them. */
static bool take_keys(ui *screen)
{
    int key;
    for (size_t taken = 0; taken < MAX_KEYS_PER_TURN; taken++) {
        if (screen->quit || !keys_next(&key, &screen->keys)) return false;
        ui_report(screen, press(screen, key));
    }
    return true;
}

static pleach_status converse(ui *screen)
{
    bool more_keys = false, due = true;
    ui_report(screen, ui_restore(screen));
    welcome(screen);
    while (!screen->quit) {
        struct pollfd typed = {.fd = STDIN_FILENO, .events = POLLIN};
        session_events events;
        if (asked_to_suspend) suspend(screen, getpid());
        if (due) ui_report(screen, ui_draw(screen));
        pleach_status status = session_wait(&events, screen->chat, &typed, 1, !more_keys);
        if (status != PLEACH_OK || events.stop || typed.revents & ~POLLIN) return status;
        due = events.refreshed || events.resized || typed.revents || more_keys || asked_to_suspend;
        if (events.resized) resize(screen);
        if (events.channels_changed) ui_report(screen, ui_catch_up(screen));
        if (due) more_keys = take_keys(screen);
    }
    return PLEACH_OK;
}

/* Containers and ssh sessions often name no locale, while the terminal is UTF-8 all the same. */
static void use_utf8(void)
{
    if (!setlocale(LC_CTYPE, "") || strcmp(nl_langinfo(CODESET), "UTF-8") != 0)
        setlocale(LC_CTYPE, "C.UTF-8");
}

outcome terminal_run(ui *screen, session *chat)
{
    use_utf8();
    on_suspend_signal(ask_to_suspend);
    SCREEN *curses = newterm(NULL, stdout, stdin);
    if (!curses) return fail("cannot start drawing on the terminal");
    keys_start();
    keys_mark_pastes(true);
    pane_start_colours();
    screen->chat = chat;
    outcome result = checked(converse(screen));
    keys_mark_pastes(false);
    endwin();
    delscreen(curses);
    on_suspend_signal(SIG_DFL);
    return result;
}
