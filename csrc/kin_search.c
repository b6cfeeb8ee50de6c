/* Find and classify each sample's later relatives by walking the lists of its ancestors.
 *
 * Every step of a walk is one true cell (r, c) of the match matrix of the sample, x, and a
 * relative, y. The rest of the matrix is never looked at.
 */
#include <stdlib.h>

#include "kin_index.h"

#define CELLS_PER_CALL (1 << 20)
#define PREFETCH_AHEAD 4

#if defined(__GNUC__)
#define prefetch(address) __builtin_prefetch(address)
#define lowest_bit(word) ((unsigned)__builtin_ctzll(word))
#else
#define prefetch(address) ((void)(address))
static unsigned lowest_bit(uint64_t word)
{
    unsigned bit = 0;
    for (unsigned step = 32; step; step /= 2)
        if (!(word >> bit << (64 - step)))
            bit += step;
    return bit;
}
#endif

typedef struct {
    kin_pair pair;
    uint64_t joined; /* bit r: the relative too descends from x's slot r through the same gamete */
} finding;

struct kin_search {
    const kin_index *index;
    int64_t cells; /* walked so far in this call */
    /* The relatives met, a bit each, and a bit for each word of `met` that is not zero. */
    uint64_t *met, *met_words;
    uint32_t *relatives;  /* the same, in order, after `drain` */
    uint32_t *finding_of; /* by sample; valid for those met */
    finding *findings;
    uint8_t level[KIN_MAX_WIDTH];
    uint8_t zone[KIN_MAX_GENERATIONS + 1][KIN_MAX_GENERATIONS + 1];
};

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
    search->met = kin_calloc(count / 64 + 1, sizeof *search->met);
    search->met_words = kin_calloc(count / 4096 + 1, sizeof *search->met_words);
    search->relatives = kin_calloc(count + 1, sizeof *search->relatives);
    search->finding_of = kin_calloc(count + 1, sizeof *search->finding_of);
    search->findings = kin_calloc(count + 1, sizeof *search->findings);
    if (!(search->met && search->met_words && search->relatives && search->finding_of &&
          search->findings)) {
        kin_search_free(search);
        return KIN_NO_MEMORY;
    }
    for (int slot = 2; slot < KIN_MAX_WIDTH; slot++)
        search->level[slot] = (uint8_t)(search->level[slot / 2] + 1);
    uint8_t zone = 0;
    for (int sum = 0; sum <= 2 * KIN_MAX_GENERATIONS; sum++)
        for (int high = (sum + 1) / 2; high <= sum && high <= KIN_MAX_GENERATIONS; high++)
            search->zone[high][sum - high] = search->zone[sum - high][high] = zone++;
    *result = search;
    return 0;
}

void kin_search_free(kin_search *search)
{
    if (!search)
        return;
    free(search->met);
    free(search->met_words);
    free(search->relatives);
    free(search->finding_of);
    free(search->findings);
    free(search);
}

/* Mark a relative as met, and say whether it is new. */
static inline bool meet(kin_search *search, uint32_t relative)
{
    const uint32_t word = relative / 64;
    const bool is_new = !(search->met[word] >> relative % 64 & 1);
    search->met[word] |= UINT64_C(1) << relative % 64;
    search->met_words[word / 64] |= UINT64_C(1) << word % 64;
    return is_new;
}

/* Move the `count` relatives that sample i met to `relatives`, which sorts them. */
static void drain(kin_search *search, int64_t i, uint32_t count)
{
    uint32_t *next = search->relatives;
    for (uint32_t block = (uint32_t)(i / 4096); next < search->relatives + count; block++) {
        for (uint64_t words = search->met_words[block]; words; words &= words - 1) {
            const uint32_t word = block * 64 + lowest_bit(words);
            for (uint64_t bits = search->met[word]; bits; bits &= bits - 1)
                *next++ = word * 64 + lowest_bit(bits);
            search->met[word] = 0;
        }
        search->met_words[block] = 0;
    }
}

/* Where sample i's lists start, by slot. Also asks for the lists of a sample that is soon due. */
static inline const uint32_t *lists_of(const kin_index *index, int64_t i)
{
    if (i + PREFETCH_AHEAD < index->count) {
        const uint32_t *soon = index->later + ((i + PREFETCH_AHEAD) << index->shift);
        for (unsigned r = 1; r < 1u << index->shift; r++)
            prefetch(index->places + soon[r]);
    }
    return index->later + (i << index->shift);
}

static uint32_t count_relatives(kin_search *search, int64_t i)
{
    const kin_index *index = search->index;
    const int shift = index->shift;
    const uint32_t *later = lists_of(index, i);
    uint32_t count = 0;
    int64_t cells = 0;
    for (unsigned r = 1; r < 1u << shift; r++)
        for (const uint32_t *place = index->places + later[r]; *place; place++, cells++)
            count += meet(search, *place >> shift);
    search->cells += cells + (1 << shift);
    drain(search, i, count);
    return count;
}

static inline bool same_gamete(const int32_t *x, unsigned r, const int32_t *y, unsigned c)
{
    return r % 2 == c % 2 && kin_secondary(x, r, y, c);
}

/* Genes that came down these two paths are already one gene if the paths share a gamete. */
static bool paths_joined(uint64_t joined, const int32_t *x, unsigned r, const int32_t *y,
                         unsigned c)
{
    for (unsigned a = r / 2; joined && a > 1; a /= 2)
        if (joined >> a & 1)
            for (unsigned b = c / 2; b > 1; b /= 2)
                if (same_gamete(x, a, y, b))
                    return true;
    return false;
}

/* The pair as it would be if (r, c) were its only match. */
static inline kin_pair single_match(const kin_search *search, uint32_t relative, unsigned r,
                                    unsigned c)
{
    const int m1 = search->level[r], m2 = search->level[c];
    return (kin_pair){
        .relative = (int32_t)relative,
        .kinship = (uint16_t)(KIN_KINSHIP_SCALE >> (m1 + m2 + 1)),
        .hits_1 = m1 <= m2,
        .hits_2 = m2 <= m1,
        .slot_1 = (uint8_t)r,
        .slot_2 = (uint8_t)c,
        .zone = search->zone[m1][m2],
    };
}

static inline void add_match(const kin_search *search, finding *found, const int32_t *x,
                             unsigned r, const int32_t *y, unsigned c)
{
    if (same_gamete(x, r, y, c)) {
        if (r < 64) /* the last generation has no paths above it */
            found->joined |= UINT64_C(1) << r;
        return;
    }
    kin_pair *pair = &found->pair;
    kin_pair match = single_match(search, (uint32_t)pair->relative, r, c);
    if (!paths_joined(found->joined, x, r, y, c))
        pair->kinship = (uint16_t)(pair->kinship + match.kinship);
    if (match.zone > pair->zone || kin_secondary(x, r, y, c))
        return;
    if (match.zone < pair->zone) {
        match.kinship = pair->kinship;
        *pair = match;
        return;
    }
    pair->hits_1 = (uint16_t)(pair->hits_1 + match.hits_1);
    pair->hits_2 = (uint16_t)(pair->hits_2 + match.hits_2);
    pair->full |= x[r ^ 1] >= 0 && x[r ^ 1] == y[c ^ 1];
    if (r == c) { /* a selfed half-sibling matches in both roles; keep the one they share */
        pair->slot_1 = match.slot_1;
        pair->slot_2 = match.slot_2;
    }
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
        for (const uint32_t *place = index->places + later[r]; *place; place++, cells++) {
            const uint32_t relative = *place >> shift, c = *place & (width - 1);
            const int32_t *y = index->ancestry + (*place - c);
            if (meet(search, relative)) {
                /* Slots come nearest first, so the first match is always primary. */
                search->finding_of[relative] = count;
                search->findings[count++] = (finding){single_match(search, relative, r, c), 0};
            } else {
                add_match(search, search->findings + search->finding_of[relative], x, r, y, c);
            }
        }
    }
    search->cells += cells + width;
    drain(search, i, count);
    return count;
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
        for (uint32_t k = 0; k < count; k++)
            pairs[start + k] = search->findings[search->finding_of[search->relatives[k]]].pair;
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
            tally[2 * search->findings[k].pair.zone + search->findings[k].pair.full]++;
    }
    return i;
}
