#include "tests/promises/graph.h"

#include "tests/promises/run.h"

#include <string.h>

#define WORDS (MOST_COMMITS / 64)

commit commits[MOST_COMMITS];
commit_set commits_of_kind[COMMIT_KINDS], ever_collected;
static int commits_used;

bool set_has(const commit_set *set, int index)
{
    return set->bits[index / 64] >> index % 64 & 1;
}

void set_put(commit_set *set, int index)
{
    set->bits[index / 64] |= (uint64_t)1 << index % 64;
}

commit_set set_union(commit_set set, const commit_set *other)
{
    for (size_t i = 0; i < WORDS; i++)
        set.bits[i] |= other->bits[i];
    return set;
}

commit_set set_minus(commit_set set, const commit_set *other)
{
    for (size_t i = 0; i < WORDS; i++)
        set.bits[i] &= ~other->bits[i];
    return set;
}

bool set_contains(const commit_set *set, const commit_set *part)
{
    for (size_t i = 0; i < WORDS; i++)
        if (part->bits[i] & ~set->bits[i]) return false;
    return true;
}

bool set_meets(const commit_set *set, const commit_set *other)
{
    for (size_t i = 0; i < WORDS; i++)
        if (set->bits[i] & other->bits[i]) return true;
    return false;
}

int set_next(const commit_set *set, int index)
{
    while (index < commits_used && !set_has(set, index))
        index++;
    return index < commits_used ? index : -1;
}

int commit_add(commit_kind kind, int author, const commit_set *ancestors)
{
    if (commits_used == MOST_COMMITS) broken("the history has too many commits");
    commits[commits_used] = (commit){.kind = kind, .author = author, .past = *ancestors};
    set_put(&commits[commits_used].past, commits_used);
    set_put(&commits_of_kind[kind], commits_used);
    return commits_used++;
}

void commit_forget_last(void)
{
    commit_set last = {0};
    set_put(&last, --commits_used);
    commits_of_kind[commits[commits_used].kind] =
        set_minus(commits_of_kind[commits[commits_used].kind], &last);
}

int commit_find(const pleach_commit_id *id)
{
    int index = commits_used - 1;
    while (index >= 0 && memcmp(commits[index].id.hash, id->hash, sizeof id->hash) != 0)
        index--;
    return index;
}

int commit_counted_back(const commit_set *version, const commit_set *eligible, int back)
{
    int found[MOST_COMMITS], count = 0;
    EACH_COMMIT (index, version)
        if (set_has(eligible, index)) found[count++] = index;
    return count ? found[count - 1 - back % count] : -1;
}

bool has_history_for(const commit_set *version, const commit_set *collected)
{
    commit_set retained = set_minus(*version, collected);
    if (set_next(collected, 0) < 0) return true;
    if (set_next(&retained, 0) < 0) return false;
    /* The library's commit may rest on a state that its parents do not give. */
    if (set_meets(&retained, &commits_of_kind[BY_LIBRARY])) return false;
    EACH_COMMIT (index, &retained)
        if (!set_contains(&commits[index].past, collected)) return false;
    return true;
}

bool is_overruled(const commit_set *version, const commit_set *later)
{
    commit_set news = set_minus(*later, version);
    return set_meets(version, &commits_of_kind[BY_LIBRARY]) &&
           (set_meets(&news, &commits_of_kind[BY_LIBRARY]) || set_meets(&news, &ever_collected));
}
