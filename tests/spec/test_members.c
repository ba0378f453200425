/* Every short history of admissions, removals and changes of role among four devices, and seeded
 * longer ones. Each change may be made from any version, as by a copy or a thief. The library's
 * roster must agree with the model of the random histories, in whatever order the changes came. */
#include "engine/members/standing.h"
#include "tests/promises/members.h"
#include "tests/promises/run.h"
#include "tests/support/support.h"

#include <inttypes.h>
#include <stdlib.h>

#define FIRST_MEMBERS 3
#define MOST_CHANGES 16

static int count;
static uint64_t histories, order_seed;

static void print_history(void)
{
    for (int i = 0; i < count; i++)
        (void)fprintf(stderr, "%d: %d gives %d role %d, in version %" PRIx64 "\n", i,
                      commits[i].author, commits[i].subject, commits[i].role,
                      commits[i].past.bits[0]);
}

void broken(const char *format, ...)
{
    print_history();
    (void)fprintf(stderr, "%s\n", format);
    exit(EXIT_FAILURE);
}

static pl_change_id id_of(int index)
{
    return (pl_change_id){.order[7] = (uint8_t)(index < 0 ? 0 : index)};
}

static pl_device device_of(int device)
{
    return (pl_device){{(uint8_t)(device + 1)}};
}

static void add_to_roster(pl_roster *roster, int index)
{
    const commit *made = &commits[index];
    pl_change_id parents[MOST_CHANGES];
    size_t followed = 0;
    EACH_COMMIT (earlier, &made->follows)
        parents[followed++] = id_of(earlier);
    pl_member_change change = {.id = id_of(index),
                               .event = made->kind == ADMISSION ? PL_ADMISSION
                                        : made->kind == REMOVAL ? PL_REMOVAL
                                                                : PL_ROLE_CHANGE,
                               .subject = {.device = device_of(made->subject), .role = made->role},
                               .author = device_of(made->author),
                               .grant = id_of(made->grant),
                               .admission = id_of(made->admission)};
    change.record = change.parents = pl_bytes_of(parents, followed * sizeof *parents);
    OK(pl_roster_add(roster, &change));
}

static void check_history(void)
{
    const commit_set all = {{((uint64_t)1 << count) - 1}};
    int order[MOST_CHANGES] = {0};
    pl_roster roster = {0};
    bool has_admin = false, has_stepped_down = false;
    for (int i = 0; i < count; i++) {
        int other = (int)random_below(&order_seed, (uint64_t)i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    for (int i = 0; i < count; i++)
        add_to_roster(&roster, order[i]);
    OK(pl_roster_settle(&roster));

    for (int device = 0; device < DEVICES; device++) {
        pl_device key = device_of(device);
        pleach_role role = pl_roster_member(&roster, pl_roster_first_of(&roster, &key)).role;
        if (role != role_in(&all, device)) broken("the library and the model differ");
        has_admin |= role == PLEACH_ADMIN;
    }
    for (int i = 1; i < count; i++)
        has_stepped_down |= commits[i].author == commits[i].subject;
    if (!has_admin && !has_stepped_down) broken("the admins have put each other out");
    pl_roster_dispose(&roster);
    histories++;
}

/* False if that would change nothing, or the author may not. */
static bool push_change(const commit_set *version, int author, int subject, pleach_role role)
{
    pleach_role had = role_in(version, subject);
    if (had == role || (count && role_in(version, author) != PLEACH_ADMIN)) return false;
    commit *made = &commits[commit_add(!had   ? ADMISSION
                                       : role ? ROLE_CHANGE
                                              : REMOVAL,
                                       author, version)];
    made->subject = subject;
    made->role = role;
    made->timestamp = (uint64_t)count;
    change_complete(count++);
    return true;
}

static void pop_change(void)
{
    commit_forget_last();
    count--;
}

static bool is_version(const commit_set *set)
{
    EACH_COMMIT (index, set)
        if (!set_contains(set, &commits[index].past)) return false;
    return true;
}

/* With the first members, and the later changes that `later` has a bit for. */
static commit_set version_of(uint64_t later)
{
    return (commit_set){{later << FIRST_MEMBERS | ((1U << FIRST_MEMBERS) - 1)}};
}

static void explore(uint64_t steps)
{
    static const pleach_role roles[] = {0, PLEACH_WRITER, PLEACH_ADMIN};
    for (uint64_t later = 0; steps && later < (uint64_t)1 << (count - FIRST_MEMBERS); later++) {
        commit_set version = version_of(later);
        if (!is_version(&version)) continue;
        for (int choice = 0; choice < DEVICES * DEVICES * 3; choice++) {
            if (!push_change(&version, choice % DEVICES, choice / DEVICES % DEVICES,
                             roles[choice / DEVICES / DEVICES]))
                continue;
            check_history();
            explore(steps - 1);
            pop_change();
        }
    }
}

static void wander(uint64_t *seed)
{
    for (int tries = 0; tries < 3 * MOST_CHANGES && count < MOST_CHANGES; tries++) {
        commit_set version = version_of(0);
        for (int heads = 0; heads < 2; heads++)
            version = set_union(version, &commits[random_below(seed, (uint64_t)count)].past);
        int choice = (int)random_below(seed, (uint64_t)DEVICES * DEVICES * 4);
        if (push_change(&version, choice % DEVICES, choice / DEVICES % DEVICES,
                        (pleach_role)(choice / DEVICES / DEVICES)))
            check_history();
    }
    while (count > FIRST_MEMBERS)
        pop_change();
}

int main(void)
{
    uint64_t seed = order_seed = test_seed();
    for (int device = 0; device < FIRST_MEMBERS; device++)
        (void)push_change(&(commit_set){{(1U << device) - 1}}, 0, device, PLEACH_ADMIN);
    explore(test_setting("PLEACH_CHANGES", 3));
    (void)printf("%" PRIu64 " short histories\n", histories);
    for (uint64_t left = test_setting("PLEACH_ROUNDS", 500); left; left--)
        wander(&seed);
    return 0;
}
