/* Find and classify each sample's later relatives by walking the lists of its ancestors.
 *
 * Every step of a walk is one true cell (r, c) of the match matrix of the sample, x, and a
 * relative, y. The rest of the matrix is never looked at.
 */
#include <stdlib.h>

#include "kin_index.h"

#define CELLS_PER_CALL (1 << 20)
#define PREFETCH_AHEAD 4
#define FEW_RELATIVES 48

#if defined(__GNUC__)
#define lowest_bit(word) ((unsigned)__builtin_ctzll(word))
#else
static unsigned lowest_bit(uint64_t word)
{
    unsigned bit = 0;
    for (unsigned step = 32; step; step /= 2)
        if (!(word >> bit << (64 - step)))
            bit += step;
    return bit;
}
#endif

struct kin_search {
    const kin_index *index;
    int64_t cells; /* walked so far in this call */
    /* One sample's relatives in the order met, and how each is related. */
    int32_t *relatives;
    kin_pair *found;
    /* By sample: whether it is among those relatives, and if so where. */
    bool *met;
    uint32_t *position;
    /* For sorting: a bit for each sample, and a bit for each word of those that is not zero. */
    uint64_t *bits, *words;
    uint8_t level[KIN_MAX_WIDTH];
    /* By m1 and m2: the zone, hits and kinship of a pair with just one match. */
    kin_pair single[KIN_MAX_GENERATIONS + 1][KIN_MAX_GENERATIONS + 1];
};

static void describe_zones(kin_search *search)
{
    for (int slot = 2; slot < KIN_MAX_WIDTH; slot++)
        search->level[slot] = (uint8_t)(search->level[slot / 2] + 1);
    uint8_t zone = 0;
    for (int sum = 0; sum <= 2 * KIN_MAX_GENERATIONS; sum++) {
        for (int high = (sum + 1) / 2; high <= sum && high <= KIN_MAX_GENERATIONS; high++) {
            const int low = sum - high;
            const kin_pair pair = {.kinship = (uint16_t)(KIN_KINSHIP_SCALE >> (sum + 1)),
                                   .zone = zone++};
            search->single[low][high] = search->single[high][low] = pair;
            search->single[low][high].hits_1 = search->single[high][low].hits_2 = 1;
        }
    }
}

int kin_search_new(const kin_index *index, kin_search **result)
{
    if (!result)
        return KIN_BAD_ARGUMENT;
    *result = NULL;
    if (!index)
        return KIN_BAD_ARGUMENT;
    kin_search *search = kin_calloc(1, sizeof *search);
    if (!search)
        return KIN_NO_MEMORY;
    const size_t count = (size_t)index->count;
    search->index = index;
    search->relatives = kin_calloc(count + 1, sizeof *search->relatives);
    search->found = kin_calloc(count + 1, sizeof *search->found);
    search->met = kin_calloc(count + 1, sizeof *search->met);
    search->position = kin_calloc(count + 1, sizeof *search->position);
    search->bits = kin_calloc(count / 64 + 1, sizeof *search->bits);
    search->words = kin_calloc(count / 4096 + 1, sizeof *search->words);
    if (!(search->relatives && search->found && search->met && search->position && search->bits &&
          search->words)) {
        kin_search_free(search);
        return KIN_NO_MEMORY;
    }
    describe_zones(search);
    *result = search;
    return 0;
}

void kin_search_free(kin_search *search)
{
    if (!search)
        return;
    free(search->relatives);
    free(search->found);
    free(search->met);
    free(search->position);
    free(search->bits);
    free(search->words);
    free(search);
}

/* Where sample i's lists start, by slot. Also asks for the lists of a sample that is soon due. */
static inline const uint32_t *lists_of(const kin_index *index, int64_t i)
{
    if (i + PREFETCH_AHEAD < index->count) {
        const uint32_t *soon = index->later + ((i + PREFETCH_AHEAD) << index->shift);
        for (unsigned r = 1; r < 1u << index->shift; r++)
            kin_prefetch(index->entries + soon[r]);
    }
    return index->later + (i << index->shift);
}

static inline void forget(kin_search *search, uint32_t count)
{
    for (uint32_t k = 0; k < count; k++)
        search->met[search->relatives[k]] = false;
}

static uint32_t count_relatives(kin_search *search, int64_t i)
{
    const kin_index *index = search->index;
    const int shift = index->shift;
    const uint32_t *later = lists_of(index, i);
    uint32_t count = 0;
    int64_t cells = 0;
    for (unsigned r = 1; r < 1u << shift; r++) {
        for (const kin_entry *entry = index->entries + later[r]; entry->place; entry++, cells++) {
            const uint32_t relative = entry->place >> shift;
            search->relatives[count] = (int32_t)relative;
            count += !search->met[relative];
            search->met[relative] = true;
        }
    }
    search->cells += cells + (1 << shift);
    forget(search, count);
    return count;
}

/* Whether the paths up to two slots share a gamete lower down. Their genes are then one already. */
static bool paths_joined(const int32_t *x, unsigned r, const int32_t *y, unsigned c)
{
    for (unsigned a = r / 2; a > 1; a /= 2)
        for (unsigned b = c / 2; b > 1; b /= 2)
            if (kin_gamete(x, a) == kin_gamete(y, b))
                return true;
    return false;
}

/* Give a pair a further match, (r, c), which on its own would be `match`. */
static void add_match(kin_pair *pair, const kin_pair *match, const int32_t *x, unsigned r,
                      const int32_t *y, unsigned c)
{
    if (match->zone <= pair->zone || !paths_joined(x, r, y, c))
        pair->kinship = (uint16_t)(pair->kinship + match->kinship);
    if (match->zone > pair->zone || kin_secondary(x, r, y, c))
        return;
    /* A selfed half-sibling matches in both roles; r == c is the one that the two share. */
    if (match->zone < pair->zone || r == c) {
        pair->slot_1 = (uint8_t)r;
        pair->slot_2 = (uint8_t)c;
    }
    if (match->zone < pair->zone) {
        pair->zone = match->zone;
        pair->hits_1 = pair->hits_2 = pair->full = 0;
    }
    pair->hits_1 = (uint16_t)(pair->hits_1 + match->hits_1);
    pair->hits_2 = (uint16_t)(pair->hits_2 + match->hits_2);
    pair->full |= x[r ^ 1] >= 0 && x[r ^ 1] == y[c ^ 1];
}

static uint32_t classify_relatives(kin_search *search, int64_t i)
{
    const kin_index *index = search->index;
    const int shift = index->shift;
    const unsigned width = 1u << shift;
    const int32_t *x = index->ancestry + (i << shift);
    const uint32_t *later = lists_of(index, i);
    uint32_t count = 0;
    int64_t cells = 0;
    for (unsigned r = 1; r < width; r++) {
        const uint32_t own_gamete = kin_gamete(x, r);
        const kin_pair *single = search->single[search->level[r]];
        for (const kin_entry *entry = index->entries + later[r]; entry->place; entry++, cells++) {
            if (entry->gamete == own_gamete)
                continue; /* implied by the match one generation down */
            const uint32_t relative = entry->place >> shift, c = entry->place & (width - 1);
            const kin_pair *match = single + search->level[c];
            if (search->met[relative]) {
                const int32_t *y = index->ancestry + (entry->place - c);
                add_match(search->found + search->position[relative], match, x, r, y, c);
                continue;
            }
            /* Slots come nearest first, so the first match is always primary. */
            kin_pair *pair = search->found + count;
            *pair = *match;
            pair->relative = search->relatives[count] = (int32_t)relative;
            pair->slot_1 = (uint8_t)r;
            pair->slot_2 = (uint8_t)c;
            search->met[relative] = true;
            search->position[relative] = count++;
        }
    }
    search->cells += cells + width;
    forget(search, count);
    return count;
}

/* Copy out the `count` pairs just found for sample i, in order of relative. */
static void write_sorted(kin_search *search, int64_t i, uint32_t count, kin_pair *out)
{
    const int32_t *relatives = search->relatives;
    if (count <= FEW_RELATIVES) {
        for (uint32_t k = 0; k < count; k++) {
            uint32_t rank = 0;
            for (uint32_t other = 0; other < count; other++)
                rank += relatives[other] < relatives[k];
            out[rank] = search->found[k];
        }
        return;
    }
    for (uint32_t k = 0; k < count; k++) {
        const uint32_t relative = (uint32_t)relatives[k];
        search->bits[relative / 64] |= UINT64_C(1) << relative % 64;
        search->words[relative / 4096] |= UINT64_C(1) << relative / 64 % 64;
    }
    const kin_pair *end = out + count;
    for (uint32_t block = (uint32_t)(i / 4096); out < end; search->words[block++] = 0) {
        for (uint64_t words = search->words[block]; words; words &= words - 1) {
            const uint32_t word = block * 64 + lowest_bit(words);
            for (uint64_t bits = search->bits[word]; bits; bits &= bits - 1)
                *out++ = search->found[search->position[word * 64 + lowest_bit(bits)]];
            search->bits[word] = 0;
        }
    }
}

static bool begin_call(kin_search *search, int64_t first, int64_t last)
{
    if (!search || first < 0 || first > last || last > search->index->count)
        return false;
    search->cells = 0;
    return true;
}

int64_t kin_count(kin_search *search, int64_t first, int64_t last, int64_t *counts)
{
    if (!begin_call(search, first, last) || !counts)
        return KIN_BAD_ARGUMENT;
    int64_t i = first;
    for (; i < last && search->cells < CELLS_PER_CALL; i++)
        counts[i] = count_relatives(search, i);
    return i;
}

int64_t kin_list(kin_search *search, int64_t first, int64_t last, const int64_t *offsets,
                 kin_pair *pairs, int64_t capacity)
{
    if (!begin_call(search, first, last) || !offsets || !pairs)
        return KIN_BAD_ARGUMENT;
    int64_t i = first;
    for (; i < last && search->cells < CELLS_PER_CALL; i++) {
        const int64_t start = offsets[i], end = offsets[i + 1];
        if (start < 0 || start > end || end > capacity)
            return KIN_BAD_ARGUMENT;
        const uint32_t count = classify_relatives(search, i);
        if (count != end - start)
            return KIN_BAD_ARGUMENT;
        write_sorted(search, i, count, pairs + start);
    }
    return i;
}

int64_t kin_tally(kin_search *search, int64_t first, int64_t last, int64_t *tally)
{
    if (!begin_call(search, first, last) || !tally)
        return KIN_BAD_ARGUMENT;
    int64_t i = first;
    for (; i < last && search->cells < CELLS_PER_CALL; i++) {
        const uint32_t count = classify_relatives(search, i);
        for (uint32_t k = 0; k < count; k++)
            tally[2 * search->found[k].zone + search->found[k].full]++;
    }
    return i;
}
