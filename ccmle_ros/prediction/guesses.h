/* `guesses`: four floats in one vector register, which every processor that runs ROS has. */
typedef float guesses __attribute__((vector_size(16)));
typedef int guess_bits __attribute__((vector_size(16)));

static inline guesses repeated(float value) { return value - (guesses){0}; }

/* 1 if a and b differ, and else 0. */
static inline guesses differ(int a, int b) {
    return (guesses)((a - (guess_bits){0} != b - (guess_bits){0}) & (guess_bits)repeated(1));
}

/* base + width, base + 2 × width, … */
static inline guesses spaced(double base, double width) {
    return (guesses){base + width, base + 2 * width, base + 3 * width, base + 4 * width};
}

/* The step, with the sign opposite to each slope's. */
static inline guesses against(guesses slope, float step) {
    guess_bits sign = (guess_bits)(-(guesses){0});
    return (guesses)(((guess_bits)slope & sign) ^ (guess_bits)repeated(-step));
}

#if defined(__SSE__)
#include <xmmintrin.h>
#define larger_guesses _mm_max_ps
#define smaller_guesses _mm_min_ps
#else
static inline guesses either(guess_bits mask, guesses yes, guesses no) {
    return (guesses)((mask & (guess_bits)yes) | (~mask & (guess_bits)no));
}
#define larger_guesses(a, b) either((a) > (b), a, b)
#define smaller_guesses(a, b) either((a) < (b), a, b)
#endif

/* Each p, kept at least a margin from 0 and 1. */
static inline guesses within(guesses p, float margin) {
    guesses low = repeated(margin);
    p = larger_guesses(p, low);
    return smaller_guesses(p, 1.0f - low);
}

static inline int positives(guesses slope) {
    return (slope[0] > 0) + (slope[1] > 0) + (slope[2] > 0) + (slope[3] > 0);
}
