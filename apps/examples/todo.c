/* A to-do list that works offline and syncs whenever it can. One poll() loop waits for the
 * keyboard, the network and changes to the list, so all of this code runs on one thread.
 *
 *     example-todo -l 192.168.1.20:7000 STORE     then type `invite`
 *     example-todo -j TICKET STORE                on another device; later, without -j
 *
 * The list is a map from an item's title to a flag that says it is still to do. So two people who
 * add "milk" get one item, and adding it again wins over a concurrent `done` or `remove`. */
#include <err.h>
#include <errno.h>
#include <pleach.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define LIST "todo"
#define USAGE "usage: example-todo [-n NAME] [-l HOST:PORT] [-j TICKET] STORE"
#define HELP "commands: add TITLE, done TITLE, remove TITLE, list, invite"

typedef struct settings {
    const char *directory, *name, *listen, *ticket;
} settings;

typedef struct typed_line {
    char text[1024];
    size_t size; /* Counts on beyond the end of `text`, to tell a line that is too long. */
} typed_line;

static void report(pleach_status status)
{
    if (status != PLEACH_OK) warnx("%s", pleach_message(status));
}

/* A title comes from any member, so its C0 and C1 controls must not reach the terminal. */
static void print_title(const pleach_value *title)
{
    const unsigned char *text = (const unsigned char *)title->data;
    for (size_t i = 0; i < title->size; i++) {
        bool is_c1 = text[i] == 0xc2 && text[i + 1] < 0xa0;
        putchar(is_c1 || text[i] < ' ' || text[i] == 0x7f ? '?' : text[i]);
        if (is_c1) i++;
    }
}

static pleach_status print_list(pleach *snapshot)
{
    pleach_iter *items;
    const pleach_item *item;
    pleach_status status = pleach_map_range(&items, snapshot, LIST, NULL);
    while (status == PLEACH_OK && (status = pleach_iter_next(&item, items)) == PLEACH_OK && item) {
        bool to_do;
        if (item->type != PLEACH_FLAG) continue;
        if ((status = pleach_flag_get(&to_do, snapshot, item->path)) != PLEACH_OK) break;
        fputs(to_do ? "[ ] " : "[x] ", stdout);
        print_title(&item->key);
        putchar('\n');
    }
    puts("--");
    pleach_iter_free(items);
    return status;
}

static pleach_status print_current_list(pleach *store)
{
    pleach *snapshot;
    pleach_status status = pleach_snapshot(&snapshot, store);
    if (status == PLEACH_OK) status = print_list(snapshot);
    pleach_close(snapshot);
    return status;
}

/* Commands only write. The list is redrawn here, whoever changed it. */
static void on_change(const pleach_change *change, void *context)
{
    (void)context;
    report(change->status);
    if (change->status == PLEACH_OK && change->last) report(print_list(change->after));
}

static void on_net_event(const pleach_net_event *event, void *context)
{
    (void)context;
    if (event->kind == PLEACH_NET_SYNCED) warnx("in sync with %s", event->peer);
    if (event->kind == PLEACH_NET_DISCONNECTED) warnx("%s is gone", event->peer);
}

/* A disable would make the flag, so check for it first, in the same transaction. */
static pleach_status mark_done(pleach *store, const char *path)
{
    pleach *txn;
    bool exists = false;
    pleach_status status = pleach_begin(&txn, store);
    if (status == PLEACH_OK) status = pleach_exists(&exists, txn, path, PLEACH_FLAG);
    if (status == PLEACH_OK && !exists) warnx("no such item");
    if (status == PLEACH_OK && exists) status = pleach_flag_disable(txn, path);
    if (status == PLEACH_OK) return pleach_commit(txn, NULL);
    pleach_rollback(txn);
    return status;
}

static pleach_status edit_item(pleach *store, const char *title,
                               pleach_status (*edit)(pleach *store, const char *path))
{
    char *path; /* Joined by the library, as a title may hold a slash. */
    pleach_status status = pleach_path_join(&path, LIST, title, strlen(title));
    if (status == PLEACH_OK) status = edit(store, path);
    pleach_free(path);
    return status;
}

static pleach_status print_ticket(pleach *store)
{
    char *ticket;
    pleach_status status = pleach_invite(&ticket, store, NULL);
    if (status == PLEACH_OK) puts(ticket);
    pleach_free(ticket);
    return status;
}

static pleach_status run_command(pleach *store, char *verb)
{
    char *title = verb + strcspn(verb, " ");
    if (*title) *title++ = '\0';
    if (*title && strcmp(verb, "add") == 0) return edit_item(store, title, pleach_flag_enable);
    if (*title && strcmp(verb, "done") == 0) return edit_item(store, title, mark_done);
    if (*title && strcmp(verb, "remove") == 0) return edit_item(store, title, pleach_remove);
    if (strcmp(verb, "list") == 0) return print_current_list(store);
    if (strcmp(verb, "invite") == 0) return print_ticket(store);
    warnx(HELP);
    return PLEACH_OK;
}

static void end_line(pleach *store, typed_line *line)
{
    if (line->size >= sizeof line->text) {
        warnx("the line is too long");
    } else if (line->size > 0) {
        line->text[line->size] = '\0';
        report(run_command(store, line->text));
    }
    line->size = 0;
}

/* False at the end of the input. Not stdio, whose buffer would hide lines from poll(). */
static bool read_commands(pleach *store, typed_line *line)
{
    char bytes[4096];
    ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] == '\n')
            end_line(store, line);
        else if (line->size++ < sizeof line->text)
            line->text[line->size - 1] = bytes[i];
    }
    if (count == 0) end_line(store, line);
    return count > 0;
}

static pleach_status run_loop(pleach *store, pleach_net *net, pleach_watch *watch)
{
    struct pollfd waits[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                             {.fd = pleach_net_fd(net), .events = POLLIN},
                             {.fd = pleach_watch_fd(watch), .events = POLLIN}};
    typed_line line = {0};
    pleach_status status = PLEACH_OK;
    while (status == PLEACH_OK) {
        if (poll(waits, 3, -1) < 0) {
            if (errno == EINTR) continue;
            err(1, "poll");
        }
        if (waits[0].revents && !read_commands(store, &line)) break;
        if (waits[1].revents) status = pleach_net_poll(net, 0);
        if (waits[2].revents && status == PLEACH_OK) status = pleach_watch_poll(watch);
    }
    return status;
}

static pleach_status run(const settings *chosen)
{
    pleach *store = NULL;
    pleach_watch *watch = NULL;
    pleach_net *net = NULL;
    pleach_status status;

    pleach_open_options opening = PLEACH_OPEN_OPTIONS_INIT;
    opening.name = chosen->name;
    if (chosen->ticket) opening.mode = PLEACH_OPEN_TO_JOIN;
    if ((status = pleach_open(&store, chosen->directory, &opening)) != PLEACH_OK) goto done;
    if (chosen->ticket && (status = pleach_join(store, chosen->ticket, NULL)) != PLEACH_OK)
        goto done;

    /* Watch first and read second, so that no change falls in between. */
    pleach_watch_options watching = PLEACH_WATCH_OPTIONS_INIT;
    watching.manual = true;
    status = pleach_watch_start(&watch, store, LIST, on_change, NULL, &watching);
    if (status != PLEACH_OK || (status = print_current_list(store)) != PLEACH_OK) goto done;

    /* The store remembers the inviter's address, and the network keeps dialling it. */
    pleach_net_options syncing = PLEACH_NET_OPTIONS_INIT;
    syncing.manual = true;
    syncing.listen = chosen->listen;
    syncing.on_event = on_net_event;
    if ((status = pleach_net_start(&net, store, &syncing)) != PLEACH_OK) goto done;

    status = run_loop(store, net, watch);
done:
    report(status); /* Before the next call into the library replaces the message. */
    pleach_net_stop(net);
    pleach_watch_stop(watch);
    pleach_close(store);
    return status;
}

int main(int argc, char **argv)
{
    settings chosen = {0};
    for (int option; (option = getopt(argc, argv, "n:l:j:")) != -1;) {
        if (option == 'n') chosen.name = optarg;
        if (option == 'l') chosen.listen = optarg;
        if (option == 'j') chosen.ticket = optarg;
        if (option == '?') errx(2, USAGE);
    }
    if (optind != argc - 1) errx(2, USAGE);
    chosen.directory = argv[optind];
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    if (isatty(STDIN_FILENO)) warnx(HELP);
    return run(&chosen) == PLEACH_OK ? 0 : 1;
}
