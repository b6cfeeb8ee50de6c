#include "random.h"

static uint64_t splitmix(uint64_t *state)
{
    uint64_t z = (*state += 0x9E3779B97F4A7C15u);
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

void ck_random_start(ck_random *random, uint64_t seed)
{
    for (int lane = 0; lane < CK_LANES; lane++) {
        random->a[lane] = splitmix(&seed);
        random->b[lane] = splitmix(&seed);
        random->c[lane] = splitmix(&seed);
        random->d[lane] = splitmix(&seed);
    }
}

static inline uint64_t rotate(uint64_t x, int by)
{
    return (x << by) | (x >> (64 - by));
}

CK_VECTORISED int64_t ck_random_wholes(ck_random *r, int64_t wanted)
{
    int64_t n = wanted < CK_BLOCK ? wanted : CK_BLOCK;
    for (int64_t at = 0; at < n; at += CK_LANES)
#pragma GCC unroll 1 /* or GCC unrolls the lanes before it tries to vectorise them */
        for (int lane = 0; lane < CK_LANES; lane++) {
            uint64_t a = r->a[lane], b = r->b[lane], c = r->c[lane] ^ a, d = r->d[lane] ^ b;
            r->bits.whole[at + lane] = rotate(a + r->d[lane], 23) + a;
            r->a[lane] = a ^ d;
            r->b[lane] = b ^ c;
            r->c[lane] = c ^ (b << 17);
            r->d[lane] = rotate(d, 45);
        }
    return n;
}
