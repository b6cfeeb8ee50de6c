/* The kin finder: ancestry vectors, an index of samples by ancestor, and a search of that index.
 *
 * An ancestry vector has 2^(generations + 1) pedigree rows. Slot 1 is the animal, slots 2s and
 * 2s + 1 are the father and mother of slot s, and slot 0 and unknown ancestors hold -1.
 *
 * Nothing here starts a thread. An index is read-only once built, so the caller shares it between
 * threads, each with a search of its own. A failure is one of the negative codes below.
 */
#ifndef CKMRKIT_KIN_H
#define CKMRKIT_KIN_H

#include <stddef.h>
#include <stdint.h>

/* cffi begin */
#define KIN_NO_MEMORY -1
#define KIN_BAD_ARGUMENT -2
#define KIN_BAD_ROW -3
#define KIN_TOO_LARGE -4

#define KIN_MAX_GENERATIONS 6
#define KIN_ZONES 28
/* Every kinship within six generations is a whole number of 1 / KIN_KINSHIP_SCALE. */
#define KIN_KINSHIP_SCALE 8192

typedef struct kin_index kin_index;
typedef struct kin_search kin_search;

/* How a sample (member 1) is related to a later sample (member 2). */
typedef struct {
    int32_t relative;
    uint16_t kinship;
    uint16_t hits_1, hits_2;
    uint8_t slot_1, slot_2; /* one of the hits */
    uint8_t zone;           /* counted in order of (m1 + m2, max(m1, m2)) */
    uint8_t full;           /* whether two of the hits are a couple */
} kin_pair;

/* One true cell of a pair's ancestry match matrix. */
typedef struct {
    int32_t pair;
    uint8_t slot_1, slot_2;
    uint8_t primary;
} kin_match;

/* Fill in one ancestry vector for each of the samples, which are rows of the pedigree. */
int kin_ancestry(const int32_t *father, const int32_t *mother, int64_t rows,
                 const int32_t *samples, int64_t count, int generations, int32_t *ancestry);

/* The ancestry vectors must outlive the index, and the index its searches. */
int kin_index_new(const int32_t *ancestry, int64_t count, int generations, kin_index **index);
void kin_index_free(kin_index *index);

/* The most samples that share one ancestor. Any two of them are a pair. */
int64_t kin_largest_family(const kin_index *index);

int kin_search_new(const kin_index *index, kin_search **search);
void kin_search_free(kin_search *search);

/* The next three take the samples from `first` up to `last`. Each stops after some milliseconds'
 * work, so that the caller can be interrupted, and returns the sample to carry on from. */

/* Set counts[i] to the number of later samples that are related to sample i. */
int64_t kin_count(kin_search *search, int64_t first, int64_t last, int64_t *counts);

/* Write sample i's pairs, in order of relative, from pairs[offsets[i]] up to offsets[i + 1]. */
int64_t kin_list(kin_search *search, int64_t first, int64_t last, const int64_t *offsets,
                 kin_pair *pairs, int64_t capacity);

/* Add each pair to tally[2 * zone + full], which has 2 * KIN_ZONES elements. */
int64_t kin_tally(kin_search *search, int64_t first, int64_t last, int64_t *tally);

/* List the matches of pairs of samples, by pair, slot_1 and slot_2, and set *written to their
 * number. Stops while `matches` still has room for a full matrix; returns the pairs done. */
int64_t kin_matches(const int32_t *ancestry, int64_t count, int generations,
                    const int32_t *member_1, const int32_t *member_2, int32_t pairs,
                    kin_match *matches, int64_t capacity, int64_t *written);
/* cffi end */

/* Every allocation goes through this, so that a test can make it fail. */
extern void *(*kin_calloc)(size_t count, size_t size);

#endif
