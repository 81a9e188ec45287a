/* The first atom is 1. Each step adds to a later one an affine function times an earlier one. */
typedef struct {
    int later;
    int earlier;
    double constant;
    double slopes[3];
} prefix_step;

/* @tables */

static inline void prefix_atoms(const double *point, int jets, double atoms[PREFIX_ATOMS][PREFIX_JETS])
{
    const int d = PREFIX_DIMENSION;
    (void)prefix_subcells;
    atoms[0][0] = 1.0;
    for (int k = 0; k < UNISOLVE_LENGTH(prefix_steps); k++) {
        const prefix_step *step = &prefix_steps[k];
        const double *earlier = atoms[step->earlier];
        double *later = atoms[step->later];
        double factor = step->constant;
        for (int a = 0; a < d; a++) factor += step->slopes[a] * point[a];
        /* Leibniz's rule. */
        for (int jet = 0; jet < jets; jet++) later[jet] += factor * earlier[jet];
        for (int a = 0; jets > 1 && a < d; a++) {
            later[1 + a] += step->slopes[a] * earlier[0];
            for (int b = 0; jets > 1 + d && b < d; b++)
                later[PREFIX_SECOND(a, b)] += step->slopes[a] * earlier[1 + b] + step->slopes[b] * earlier[1 + a];
        }
    }
}
