#include "net/invite/ticket.h"
#include "tests/support/net_raw.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static const char *address_in(const char *text)
{
    pl_ticket ticket;
    OK(pl_ticket_decode(&ticket, text));
    return text_of("%s", ticket.inviter.address);
}

static void a_ticket_is_one_shell_safe_word_with_key_address_and_secret(void **state)
{
    pleach *ana = found_group("ana");
    const char *text = invite(ana, "[::1]:7000", 0);
    uint8_t key[PL_CURVE_KEY_SIZE];
    pl_ticket ticket, second;
    pleach_info *info;
    (void)state;
    assert_int_equal(
        strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"),
        strlen(text));

    OK(pl_ticket_decode(&ticket, text));
    curve_key_of(key, ana);
    assert_memory_equal(ticket.inviter.key, key, sizeof key);
    assert_string_equal(ticket.inviter.address, "[::1]:7000");
    OK(pleach_info_get(&info, ana));
    assert_memory_equal(ticket.invitation.group, info->group, sizeof info->group);
    pleach_info_free(info);
    OK(pl_ticket_decode(&second, invite(ana, "[::1]:7000", 0)));
    assert_memory_not_equal(ticket.invitation.secret, second.invitation.secret, PL_SECRET_SIZE);

    const char *longest = text_of("%0253d:65535", 0);
    assert_string_equal(address_in(invite(ana, longest, 0)), longest);
}

static void whitespace_around_and_inside_a_ticket_is_ignored(void **state)
{
    const char *text = invite(found_group("ana"), "host:1", 0);
    (void)state;
    assert_string_equal(address_in(text_of(" \t%.60s\r\n%s\n", text, text + 60)), "host:1");
}

static void every_typo_and_every_cut_is_noticed(void **state)
{
    const char *text = invite(found_group("ana"), "host:1", 0);
    pl_ticket ticket;
    (void)state;
    for (int at = (int)strlen("pleach1_"); text[at]; at++) {
        const char *typo =
            text_of("%.*s%c%s", at, text, text[at] == 'A' ? 'B' : 'A', text + at + 1);
        FAILS(pl_ticket_decode(&ticket, typo), PLEACH_EINVAL, "mistyped or cut");
        FAILS(pl_ticket_decode(&ticket, text_of("%.*s", at, text)), PLEACH_EINVAL, "or cut");
    }
    FAILS(pl_ticket_decode(&ticket, text_of("%s%01000d", text, 0)), PLEACH_EINVAL, "mistyped");
    FAILS(pl_ticket_decode(&ticket, text_of("%s.", text)), PLEACH_EINVAL, "mistyped");
}

static void join_says_what_is_wrong_with_other_text(void **state)
{
    pleach *ben = open_to_join("ben");
    pl_ticket forged = {.inviter.address = "ipc:///tmp/socket"};
    char *text;
    (void)state;
    FAILS(pleach_join(ben, "", NULL), PLEACH_EINVAL, "not a ticket");
    FAILS(pleach_join(ben, "ana@host:1", NULL), PLEACH_EINVAL, "not a ticket");
    FAILS(pleach_join(ben, "pleach", NULL), PLEACH_EINVAL, "cut short");
    FAILS(pleach_join(ben, "pleach2_AAAA", NULL), PLEACH_EVERSION, "version 2");
    OK(pl_ticket_encode(&text, &forged));
    FAILS(pleach_join(ben, text, NULL), PLEACH_EINVAL, "not HOST:PORT");
    free(text);
}

static void a_ticket_defaults_to_where_the_store_listens(void **state)
{
    pleach *ana = found_group("ana");
    char *ticket;
    (void)state;
    FAILS(pleach_invite(&ticket, ana, NULL), PLEACH_ENOTFOUND, "not listening");
    node *first = start_node(ana, ANY_PORT, NULL);
    assert_string_equal(address_in(invite(ana, NULL, 0)), address_of(first));

    node *second = start_node(ana, ANY_PORT, NULL);
    stop_node(first);
    assert_string_equal(address_in(invite(ana, NULL, 0)), address_of(second));
    stop_node(second);
    FAILS(pleach_invite(&ticket, ana, NULL), PLEACH_ENOTFOUND, "not listening");
}

static void the_notice_is_private_and_one_left_by_a_crash_is_ignored(void **state)
{
    pleach *ana = found_group("ana");
    node *server = start_node(ana, ANY_PORT, NULL);
    struct stat status;
    glob_t found;
    char *ticket;
    (void)state;
    assert_int_equal(glob("ana/*listening*", 0, NULL, &found), 0);
    assert_int_equal(found.gl_pathc, 1);
    assert_int_equal(stat(found.gl_pathv[0], &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);

    assert_int_equal(rename(found.gl_pathv[0], "ana/listening-left-behind"), 0);
    globfree(&found);
    stop_node(server);
    FAILS(pleach_invite(&ticket, ana, NULL), PLEACH_ENOTFOUND, "not listening");
    assert_int_not_equal(stat("ana/listening-left-behind", &status), 0);
}

static void a_wildcard_host_becomes_an_address_of_this_machine(void **state)
{
    const char *const wildcards[] = {"*:7000", "0.0.0.0:7000", "[::]:7000"};
    pleach *ana = found_group("ana");
    pleach_invite_options any_port = {sizeof any_port, "host:0", 0};
    char *ticket;
    (void)state;
    for (size_t i = 0; i < PL_COUNT(wildcards); i++) {
        const char *address = address_in(invite(ana, wildcards[i], 0));
        const char *port = strrchr(address, ':');
        assert_string_not_equal(address, wildcards[i]);
        assert_string_equal(port, ":7000");
        /* Only an address of this machine can be listened on. */
        stop_node(start_manual_node(ana, text_of("%.*s:0", (int)(port - address), address), NULL));
    }
    FAILS(pleach_invite(&ticket, ana, &any_port), PLEACH_EINVAL, "port 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_ticket_is_one_shell_safe_word_with_key_address_and_secret),
        NET_STORY(whitespace_around_and_inside_a_ticket_is_ignored),
        NET_STORY(every_typo_and_every_cut_is_noticed),
        NET_STORY(join_says_what_is_wrong_with_other_text),
        NET_STORY(a_ticket_defaults_to_where_the_store_listens),
        NET_STORY(the_notice_is_private_and_one_left_by_a_crash_is_ignored),
        NET_STORY(a_wildcard_host_becomes_an_address_of_this_machine),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
