/* An index from text ids to row numbers, for joining parents and samples to a pedigree. */
#ifndef CK_IDS_H
#define CK_IDS_H

#include <stdint.h>

/* cffi begin */

/* Text i is bytes[offsets[i] .. offsets[i + 1]), as in an Arrow large_string array. */
typedef struct {
    const int64_t *offsets;
    const uint8_t *bytes;
    int64_t count;
    int64_t byte_count;
} ck_texts;

/* Both functions write one row number for each text, and return 0, or -1 for bad arguments. */

/* Fills `slots`, which start as zeros and outnumber the ids. rows[i] is the first row that
 * holds the same text as row i, so it differs from i only where an id is repeated. */
int ck_ids_index(const ck_texts *ids, uint64_t *slots, int64_t slot_count, int32_t *rows);

/* Looks `wanted` up in slots that were filled from `ids`; an absent text gets -1. */
int ck_ids_find(const ck_texts *ids, const uint64_t *slots, int64_t slot_count,
                  const ck_texts *wanted, int32_t *rows);

/* cffi end */

#endif
