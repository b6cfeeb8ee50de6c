#include "draws.h"

#include <stdlib.h>
#include <string.h>

#include "random.h"

int64_t ck_draw_each(const int32_t *key, int64_t n, const double *chance, int64_t n_chance,
                     uint64_t seed, int32_t *kept)
{
    int64_t n_kept = 0;
    if (n < 0 || n > INT32_MAX || n_chance < 0)
        return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; i++) {
        int64_t k = key ? key[i] : i;
        if ((uint64_t)k >= (uint64_t)n_chance)
            return CK_STEP_BAD_INDEX;
        /* Write first and count after: a branch here would be mispredicted half the time. */
        kept[n_kept] = (int32_t)i;
        n_kept += ck_random_unit(&seed) < chance[k];
    }
    return n_kept;
}

/* One slot of Walker's alias table: keep the slot with this probability, else take `other`. */
typedef struct {
    double keep;
    int32_t other;
} slot;

/* On entry each `keep` is a weight above 0. `stack` has room for n. */
static void build_aliases(slot *slots, int32_t n, int32_t *stack)
{
    double total = 0;
    int32_t n_light = 0, first_heavy = n;
    for (int32_t i = 0; i < n; i++)
        total += slots[i].keep;
    for (int32_t i = 0; i < n; i++) {
        slots[i].keep = slots[i].keep / total * n;
        slots[i].other = i;
        stack[slots[i].keep < 1 ? n_light++ : --first_heavy] = i;
    }
    while (n_light > 0 && first_heavy < n) {
        int32_t light = stack[--n_light], heavy = stack[first_heavy];
        slots[light].other = heavy;
        slots[heavy].keep -= 1 - slots[light].keep;
        if (slots[heavy].keep < 1)
            stack[n_light++] = stack[first_heavy++];
    }
}

/* The items that can be drawn, sorted by group. */
typedef struct {
    int32_t *start; /* group g has places start[g] .. start[g + 1] - 1 */
    int32_t *label; /* by place */
    slot *slots;    /* by place; NULL for equal weights */
} urns;

static void free_urns(urns *u)
{
    free(u->start);
    free(u->label);
    free(u->slots);
}

static int64_t fill_urns(urns *u, const int32_t *label, const int32_t *group, const double *weight,
                         int64_t n, int64_t n_groups)
{
    int64_t status = CK_STEP_BAD_INDEX;
    int32_t *stack = NULL;
    if (n < 0 || n >= INT32_MAX || n_groups < 1 || n_groups >= INT32_MAX)
        goto done;
    u->start = calloc((size_t)n_groups + 2, sizeof *u->start);
    u->label = malloc(((size_t)n + 1) * sizeof *u->label);
    if (weight) {
        u->slots = malloc(((size_t)n + 1) * sizeof *u->slots);
        stack = malloc(((size_t)n + 1) * sizeof *stack);
    }
    if (!u->start || !u->label || (weight && (!u->slots || !stack))) {
        status = CK_STEP_NO_MEMORY;
        goto done;
    }
    status = 0;
    if (!group && !weight) {
        u->start[1] = (int32_t)n;
        for (int64_t g = 2; g <= n_groups; g++)
            u->start[g] = (int32_t)n;
        for (int64_t i = 0; i < n; i++)
            u->label[i] = label ? label[i] : (int32_t)i;
        goto done;
    }
    /* A counting sort, offset by one so that filling leaves start[g] in place. */
    for (int64_t i = 0; i < n; i++) {
        int64_t g = group ? group[i] : 0;
        if (g < 0 || g >= n_groups) {
            status = CK_STEP_BAD_INDEX;
            goto done;
        }
        u->start[g + 2] += !weight || weight[i] > 0;
    }
    for (int64_t g = 2; g <= n_groups; g++)
        u->start[g] += u->start[g - 1];
    for (int64_t i = 0; i < n; i++) {
        if (weight && !(weight[i] > 0))
            continue;
        int32_t place = u->start[(group ? group[i] : 0) + 1]++;
        u->label[place] = label ? label[i] : (int32_t)i;
        if (weight)
            u->slots[place].keep = weight[i];
    }
    for (int64_t g = 0; weight && g < n_groups; g++)
        build_aliases(u->slots + u->start[g], u->start[g + 1] - u->start[g], stack);
done:
    free(stack);
    return status;
}

static inline int32_t draw_from(const urns *u, int32_t first, int32_t size, uint64_t *seed)
{
    int32_t place = ck_random_below(seed, size);
    if (u->slots) {
        const slot *s = &u->slots[first + place];
        int32_t moves = -(int32_t)(ck_random_unit(seed) >= s->keep);
        place ^= (place ^ s->other) & moves;
    }
    return u->label[first + place];
}

int64_t ck_draw_items(const int32_t *group, int64_t n, const int32_t *label,
                      const int32_t *item_group, const double *weight, int64_t n_items,
                      int64_t n_groups, uint64_t seed, int32_t *drawn)
{
    urns u = {NULL, NULL, NULL};
    int64_t status = fill_urns(&u, label, item_group, weight, n_items, n_groups);
    for (int64_t i = 0; status >= 0 && i < n; i++) {
        int64_t g = group ? group[i] : 0;
        if (g < 0 || g >= n_groups) {
            status = CK_STEP_BAD_INDEX;
            break;
        }
        int32_t first = u.start[g], size = u.start[g + 1] - first;
        drawn[i] = size ? draw_from(&u, first, size, &seed) : -1;
        status += size > 0;
    }
    free_urns(&u);
    return status;
}

int64_t ck_share(int64_t total, const double *weight, int64_t n, uint64_t seed, int32_t *count)
{
    urns u = {NULL, NULL, NULL};
    if (total < 0 || total > INT32_MAX)
        return CK_STEP_BAD_INDEX;
    int64_t status = fill_urns(&u, NULL, NULL, weight, n, 1);
    if (status == 0 && n > 0) {
        int32_t size = u.start[1];
        memset(count, 0, (size_t)n * sizeof *count);
        status = size ? total : 0;
        for (int64_t i = 0; i < status; i++)
            count[draw_from(&u, 0, size, &seed)]++;
    }
    free_urns(&u);
    return status;
}

int64_t ck_repeat(const int32_t *value, const int32_t *count, int64_t n, int32_t *out,
                  int64_t n_out)
{
    enum { BLOCK = 8 };
    int64_t at = 0;
    for (int64_t i = 0; i < n; i++) {
        int32_t repeated = value[i];
        int64_t times = count[i];
        if (times < 0 || times > n_out - at)
            return CK_STEP_BAD_INDEX;
        /* Most litters are small: a fixed block, overwritten by the next, avoids a branch. */
        if (times <= BLOCK && at + BLOCK <= n_out)
            for (int j = 0; j < BLOCK; j++)
                out[at + j] = repeated;
        else
            for (int64_t j = 0; j < times; j++)
                out[at + j] = repeated;
        at += times;
    }
    return at == n_out ? at : CK_STEP_BAD_INDEX;
}

int64_t ck_reuse_fathers(int32_t *father, int64_t n_young, const int32_t *litter, int64_t n,
                         double r, uint64_t seed)
{
    int64_t first = 0;
    if (!(r >= 0))
        return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; first += litter[i++]) {
        if (litter[i] < 0 || litter[i] > n_young - first)
            return CK_STEP_BAD_INDEX;
        for (int32_t j = 1; j < litter[i]; j++) {
            double at = ck_random_unit(&seed) * (j + r);
            father[first + j] = father[first + (at < j ? (int32_t)at : j)];
        }
    }
    return first;
}
