/* What the kin finder's source files share. */
#ifndef CKMRKIT_KIN_INDEX_H
#define CKMRKIT_KIN_INDEX_H

#include <stdbool.h>

#include "kin.h"

#define KIN_MAX_WIDTH (2 << KIN_MAX_GENERATIONS)

#if defined(__GNUC__)
#define kin_prefetch(address) __builtin_prefetch(address)
#else
#define kin_prefetch(address) ((void)(address))
#endif

/* A place is a position in the ancestry array: (sample << shift) + slot. No ancestor is at 0. */
typedef struct {
    uint32_t place;
    union {
        uint32_t ancestor; /* while the index is being sorted */
        uint32_t gamete;   /* afterwards */
    };
} kin_entry;

struct kin_index {
    const int32_t *ancestry;
    int64_t count;
    int shift;
    /* For each shared ancestor, the places that hold it in rising order, then place 0. */
    kin_entry *entries;
    /* For each place, where in `entries` the later samples with the same ancestor start. */
    uint32_t *later;
    int64_t largest_family;
};

static inline bool kin_valid_shape(int64_t count, int generations)
{
    return count >= 0 && generations >= 1 && generations <= KIN_MAX_GENERATIONS;
}

/* Names the egg or sperm by which a slot's genes went down: the child, and the parent's role. */
static inline uint32_t kin_gamete(const int32_t *vector, unsigned slot)
{
    return 2 * (uint32_t)vector[slot / 2] + slot % 2;
}

/* A match is secondary when both slots are parents of one shared animal. */
static inline bool kin_secondary(const int32_t *x, unsigned r, const int32_t *y, unsigned c)
{
    return r > 1 && x[r / 2] == y[c / 2];
}

#endif
