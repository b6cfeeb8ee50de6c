#include "loops.h"

#include <stdlib.h>
#include <string.h>

enum { UNSEEN, AT_FATHER, AT_MOTHER, RETURNING, CLEAR };

/* A depth-first walk up the pedigree, with `loop` as its stack. */
int64_t ck_find_loop(const int32_t *father, const int32_t *mother, int64_t n, int32_t *loop)
{
    int64_t found = 0;
    if (n < 0 || n > INT32_MAX)
        return CK_STEP_BAD_INDEX;
    uint8_t *state = calloc((size_t)n + 1, 1);
    if (!state)
        return CK_STEP_NO_MEMORY;
    for (int64_t start = 0; start < n && !found; start++) {
        if (state[start] != UNSEEN)
            continue;
        int64_t depth = 1;
        loop[0] = (int32_t)start;
        state[start] = AT_FATHER;
        while (depth > 0 && !found) {
            int32_t row = loop[depth - 1];
            int stage = state[row]++;
            if (stage == RETURNING) {
                depth--;
                continue;
            }
            int32_t parent = stage == AT_FATHER ? father[row] : mother[row];
            if (parent < -1 || parent >= n) {
                found = CK_STEP_BAD_INDEX;
            } else if (parent >= 0 && state[parent] == UNSEEN) {
                state[parent] = AT_FATHER;
                loop[depth++] = parent;
            } else if (parent >= 0 && state[parent] != CLEAR) {
                found = 1;
                while (loop[depth - found] != parent)
                    found++;
                memmove(loop, loop + depth - found, (size_t)found * sizeof *loop);
            }
        }
    }
    free(state);
    return found;
}
