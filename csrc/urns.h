/* Weighted draws with replacement: fathers, litters and destinations. */
#ifndef CK_URNS_H
#define CK_URNS_H

#include <stdint.h>

#include "draws.h"

/* cffi begin */

/* Draw n items with replacement, draw i from the items of group[i], in proportion to weight.
 * NULL group and item_group mean one group; NULL weight means equal weights. Writes the item's
 * label (its index if label is NULL), or -1 where the group has no item of positive weight. */
int64_t ck_draw_items(const int32_t *group, int64_t n, const int32_t *label,
                      const int32_t *item_group, const double *weight, int64_t n_items,
                      int64_t n_groups, uint64_t seed, int32_t *drawn);

/* Share `total` among n items at random, in proportion to weight (NULL: equally).
 * Writes each item's count and returns how many were given out: `total`, or 0 if none can be. */
int64_t ck_share(int64_t total, const double *weight, int64_t n, uint64_t seed, int32_t *count);

/* cffi end */

#endif
