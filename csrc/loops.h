/* Finds an animal that is its own ancestor. */
#ifndef CK_LOOPS_H
#define CK_LOOPS_H

#include <stdint.h>

#include "draws.h"

/* cffi begin */

/* Parents are rows, or -1. Returns 0 if there is no loop; otherwise the length of one, whose rows
 * are written to `loop` (room for n) with each followed by its parent. */
int64_t ck_find_loop(const int32_t *father, const int32_t *mother, int64_t n, int32_t *loop);

/* cffi end */

#endif
