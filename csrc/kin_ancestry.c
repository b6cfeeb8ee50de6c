/* Ancestry vectors, and the cells in which two of them match. */
#include "kin_index.h"

/* Samples are taken a block at a time so that their scattered reads of the pedigree overlap. */
#define BLOCK 64
#define FILTER_BITS 4096u

int kin_ancestry(const int32_t *father, const int32_t *mother, int64_t rows,
                 const int32_t *samples, int64_t count, int generations, int32_t *ancestry)
{
    if (!kin_valid_shape(count, generations) || rows < 0)
        return KIN_BAD_ARGUMENT;
    if (count > 0 && !(father && mother && samples && ancestry))
        return KIN_BAD_ARGUMENT;
    const int64_t width = INT64_C(2) << generations;

    for (int64_t first = 0; first < count; first += BLOCK) {
        const int64_t last = count - first > BLOCK ? first + BLOCK : count;
        for (int64_t i = first; i < last; i++) {
            if (samples[i] < 0 || samples[i] >= rows)
                return KIN_BAD_ROW;
            ancestry[i * width] = -1;
            ancestry[i * width + 1] = samples[i];
        }
        for (int64_t slot = 1; slot < width / 2; slot++) {
            for (int64_t i = first; i < last; i++) {
                int32_t *vector = ancestry + i * width;
                const int32_t child = vector[slot];
                const int32_t sire = child < 0 ? -1 : father[child];
                const int32_t dam = child < 0 ? -1 : mother[child];
                if (sire < -1 || sire >= rows || dam < -1 || dam >= rows)
                    return KIN_BAD_ROW;
                vector[2 * slot] = sire;
                vector[2 * slot + 1] = dam;
            }
        }
    }
    return 0;
}

static int64_t match_vectors(const int32_t *x, const int32_t *y, unsigned width, int32_t pair,
                             kin_match *matches)
{
    /* Most of x's ancestors are not y's; a filter spares scanning y for them. */
    uint64_t filter[FILTER_BITS / 64] = {0};
    for (unsigned c = 1; c < width; c++) {
        const uint32_t bit = (uint32_t)y[c] % FILTER_BITS;
        filter[bit / 64] |= UINT64_C(1) << bit % 64;
    }
    int64_t found = 0;
    for (unsigned r = 1; r < width; r++) {
        const uint32_t bit = (uint32_t)x[r] % FILTER_BITS;
        if (x[r] < 0 || !(filter[bit / 64] >> bit % 64 & 1))
            continue;
        for (unsigned c = 1; c < width; c++)
            if (x[r] == y[c])
                matches[found++] =
                    (kin_match){pair, (uint8_t)r, (uint8_t)c, !kin_secondary(x, r, y, c)};
    }
    return found;
}

int64_t kin_matches(const int32_t *ancestry, int64_t count, int generations,
                    const int32_t *member_1, const int32_t *member_2, int32_t pairs,
                    kin_match *matches, int64_t capacity, int64_t *written)
{
    if (!kin_valid_shape(count, generations) || pairs < 0 || !matches || !written)
        return KIN_BAD_ARGUMENT;
    const unsigned width = 2u << generations;
    const int64_t most = (width - 1) * (width - 1);
    if (capacity < most || (pairs > 0 && !(ancestry && member_1 && member_2)))
        return KIN_BAD_ARGUMENT;

    int32_t pair = 0;
    for (*written = 0; pair < pairs && capacity - *written >= most; pair++) {
        const int64_t i = member_1[pair], j = member_2[pair];
        if (i < 0 || i >= count || j < 0 || j >= count)
            return KIN_BAD_ROW;
        *written += match_vectors(ancestry + i * width, ancestry + j * width, width, pair,
                                  matches + *written);
    }
    return pair;
}
