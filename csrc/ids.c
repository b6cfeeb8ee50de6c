#include "ids.h"

#include <stdbool.h>
#include <string.h>

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)(address))
#endif

enum { BATCH = 64 };

/* A slot is 0 when empty. Otherwise its high half is part of the hash, its low half row + 1. */
static int64_t row_in(uint64_t slot) { return (int64_t)(slot & UINT32_MAX) - 1; }

static bool same_hash(uint64_t slot, uint64_t hash) { return slot >> 32 == (hash & UINT32_MAX); }

static uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ (x >> 29)) * UINT64_C(0xBF58476D1CE4E5B9);
    return x ^ (x >> 32);
}

/* The last 8 bytes of a text, or all the bytes of a shorter one, with few branches. */
static uint64_t last_word(const uint8_t *text, int64_t size) {
    uint64_t word;
    uint32_t first, last;
    if (size >= 8) {
        memcpy(&word, text + size - 8, 8);
        return word;
    }
    if (size == 0) return 0;
    if (size < 4) return (uint64_t)(text[0] << 16 | text[size / 2] << 8 | text[size - 1]);
    memcpy(&first, text, 4);
    memcpy(&last, text + size - 4, 4);
    return (uint64_t)first << 32 | last;
}

static uint64_t hash_text(const ck_texts *texts, int64_t i) {
    const uint8_t *text = texts->bytes + texts->offsets[i];
    int64_t size = texts->offsets[i + 1] - texts->offsets[i];
    uint64_t hash = (uint64_t)size * UINT64_C(0x9E3779B97F4A7C15), word;
    for (int64_t at = 0; at + 8 < size; at += 8) {
        memcpy(&word, text + at, 8);
        hash = mix(hash ^ word);
    }
    return mix(hash ^ last_word(text, size));
}

static int64_t home(uint64_t hash, int64_t slot_count) {
    return (int64_t)((hash >> 32) * (uint64_t)slot_count >> 32);
}

static bool in_bounds(const ck_texts *texts, int64_t i) {
    if (i < 0 || i >= texts->count) return false;
    int64_t start = texts->offsets[i], end = texts->offsets[i + 1];
    return 0 <= start && start <= end && end <= texts->byte_count;
}

static bool same_text(const ck_texts *a, int64_t i, const ck_texts *b, int64_t j) {
    int64_t size = a->offsets[i + 1] - a->offsets[i];
    return size == b->offsets[j + 1] - b->offsets[j] &&
           memcmp(a->bytes + a->offsets[i], b->bytes + b->offsets[j], (size_t)size) == 0;
}

static bool well_formed(const ck_texts *texts) {
    return texts && texts->offsets && texts->bytes && texts->count >= 0 && texts->count < INT32_MAX;
}

/* From `at` on, the first slot that is empty or has this hash; -1 if there is none. */
static int64_t candidate(const uint64_t *slots, int64_t slot_count, int64_t at, uint64_t hash) {
    for (int64_t tried = 0; tried < slot_count; tried++, at++) {
        if (at == slot_count) at = 0;
        if (slots[at] == 0 || same_hash(slots[at], hash)) return at;
    }
    return -1;
}

/* From `at` on, the slot that holds wanted[i], or the empty one where it belongs; -1 for corrupt
 * arguments. */
static int64_t probe(const ck_texts *ids, const uint64_t *slots, int64_t slot_count, int64_t at,
                     const ck_texts *wanted, int64_t i, uint64_t hash) {
    for (int64_t tried = 0; tried < slot_count; tried++, at++) {
        at = candidate(slots, slot_count, at, hash);
        if (at < 0 || slots[at] == 0) return at;
        if (!in_bounds(ids, row_in(slots[at]))) return -1;
        if (same_text(ids, row_in(slots[at]), wanted, i)) return at;
    }
    return -1;
}

/* Looks up every wanted text. `filling` is `slots` again when absent texts are to be added.
 * A match costs three loads, each of which needs the one before: slot, offset and bytes. Each
 * kind is started for a whole batch, so that the cache misses overlap. */
static int look_up(const ck_texts *ids, const uint64_t *slots, uint64_t *filling,
                   int64_t slot_count, const ck_texts *wanted, int32_t *rows) {
    if (!slots || !rows || !well_formed(ids) || !well_formed(wanted)) return -1;
    if (slot_count <= ids->count || slot_count > UINT32_MAX) return -1;
    for (int64_t start = 0; start < wanted->count; start += BATCH) {
        int64_t size = wanted->count - start < BATCH ? wanted->count - start : BATCH, at[BATCH];
        uint64_t hashes[BATCH];
        for (int64_t k = 0; k < size; k++) {
            if (!in_bounds(wanted, start + k)) return -1;
            hashes[k] = hash_text(wanted, start + k);
            at[k] = home(hashes[k], slot_count);
            PREFETCH(slots + at[k]);
        }
        for (int64_t k = 0; k < size; k++) {
            if ((at[k] = candidate(slots, slot_count, at[k], hashes[k])) < 0) return -1;
            int64_t row = row_in(slots[at[k]]);
            if (row >= 0 && row < ids->count) PREFETCH(ids->offsets + row);
        }
        for (int64_t k = 0; k < size; k++) {
            int64_t row = row_in(slots[at[k]]);
            if (in_bounds(ids, row)) PREFETCH(ids->bytes + ids->offsets[row]);
        }
        for (int64_t k = 0, i = start; k < size; k++, i++) {
            int64_t found = probe(ids, slots, slot_count, at[k], wanted, i, hashes[k]);
            if (found < 0) return -1;
            if (filling && !filling[found]) filling[found] = hashes[k] << 32 | (uint64_t)(i + 1);
            rows[i] = (int32_t)row_in(slots[found]);
        }
    }
    return 0;
}

int ck_ids_index(const ck_texts *ids, uint64_t *slots, int64_t slot_count, int32_t *rows) {
    return look_up(ids, slots, slots, slot_count, ids, rows);
}

int ck_ids_find(const ck_texts *ids, const uint64_t *slots, int64_t slot_count,
                  const ck_texts *wanted, int32_t *rows) {
    return look_up(ids, slots, NULL, slot_count, wanted, rows);
}
