/* The random draws that steps make once per animal. */
#ifndef CK_DRAWS_H
#define CK_DRAWS_H

#include <stdint.h>

/* cffi begin */

/* Every function here and in living.h returns a count, or one of these. */
enum { CK_STEP_BAD_INDEX = -1, CK_STEP_NO_MEMORY = -2 };

/* Keep each i < n with probability chance[key[i]], or chance[i] if key is NULL.
 * Writes the kept i, ascending, to `kept` (room for n) and returns how many. */
int64_t ck_draw_each(const int32_t *key, int64_t n, const double *chance, int64_t n_chance,
                     uint64_t seed, int32_t *kept);

/* Draw n items with replacement, draw i from the items of group[i], in proportion to weight.
 * NULL group and item_group mean one group; NULL weight means equal weights. Writes the item's
 * label (its index if label is NULL), or -1 where the group has no item of positive weight. */
int64_t ck_draw_items(const int32_t *group, int64_t n, const int32_t *label,
                      const int32_t *item_group, const double *weight, int64_t n_items,
                      int64_t n_groups, uint64_t seed, int32_t *drawn);

/* Share `total` among n items at random, in proportion to weight (NULL: equally).
 * Writes each item's count and returns how many were given out: `total`, or 0 if none can be. */
int64_t ck_share(int64_t total, const double *weight, int64_t n, uint64_t seed, int32_t *count);

/* Write each of n values count[i] times. The counts must sum to n_out. */
int64_t ck_repeat(const int32_t *value, const int32_t *count, int64_t n, int32_t *out,
                  int64_t n_out);

/* Turn independent draws into a Chinese restaurant within each of n litters: after j young, the
 * next keeps its own father with probability r / (j + r), and else copies an earlier one's. */
int64_t ck_reuse_fathers(int32_t *father, int64_t n_young, const int32_t *litter, int64_t n,
                         double r, uint64_t seed);

/* cffi end */

#endif
