/* SplitMix64 (Steele, Lea and Flood 2014). Python gives every call a fresh state. */
#ifndef CK_RANDOM_H
#define CK_RANDOM_H

#include <stdint.h>

static inline uint64_t ck_random_bits(uint64_t *state)
{
    uint64_t z = (*state += 0x9E3779B97F4A7C15u);
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

/* Uniform on [0, 1). */
static inline double ck_random_unit(uint64_t *state)
{
    return (double)(int64_t)(ck_random_bits(state) >> 11) * 0x1p-53;
}

/* Uniform on 0 .. n - 1 for n < 2^31: the top half of bits * n, in 64-bit arithmetic. */
static inline int32_t ck_random_below(uint64_t *state, int32_t n)
{
    uint64_t bits = ck_random_bits(state), size = (uint64_t)n;
    return (int32_t)(((bits >> 32) * size + (((bits & 0xFFFFFFFFu) * size) >> 32)) >> 32);
}

#endif
