/* The atoms are monomials about the centre of one subcell, and zero outside it. A height is an affine function that is
 * 0 on a facet of a subcell and 1 at the vertices off it: a constant, and then a slope along each axis. */
typedef struct {
    int subcell;
    int exponents[3];
} prefix_monomial;

/* @tables */

/* The first subcell that holds a point, or else the nearest. */
static inline int prefix_locate(const double *point)
{
    int nearest = 0;
    double least = 0.0;
    (void)prefix_subcells;
    for (int subcell = 0; subcell < PREFIX_SUBCELLS; subcell++) {
        double outside = 1e-13;
        for (int facet = 0; facet < PREFIX_FACETS; facet++) {
            double height = prefix_heights[subcell][facet][0];
            for (int a = 0; a < PREFIX_DIMENSION; a++) height += prefix_heights[subcell][facet][1 + a] * point[a];
            if (-height > outside) outside = -height;
        }
        if (subcell == 0 || outside < least) {
            nearest = subcell;
            least = outside;
        }
    }
    return nearest;
}

/* A derivative of x^n. A pole is left out, which at the apex of a pyramid gives the limit along its z axis. */
static inline double prefix_power(double x, int n, int order)
{
    double result = 1.0;
    for (; order > 0; order--) result *= n--;
    if (result == 0.0 || (n < 0 && x == 0.0)) return 0.0;
    for (; n > 0; n--) result *= x;
    for (; n < 0; n++) result /= x;
    return result;
}

static inline void prefix_atoms(const double *point, int jets, double atoms[PREFIX_ATOMS][PREFIX_JETS])
{
    const int d = PREFIX_DIMENSION;
    const int subcell = prefix_locate(point);
    for (int jet = 0; jet < jets; jet++) {
        int orders[PREFIX_DIMENSION] = {0};
        if (jet > 0) orders[(jet - 1) % d]++;
        if (jet > d) orders[(jet - 1 - d) / d]++;
        for (int k = 0; k < PREFIX_ATOMS; k++) {
            if (prefix_monomials[k].subcell != subcell) continue;
            atoms[k][jet] = 1.0;
            for (int a = 0; a < d; a++)
                atoms[k][jet] *= prefix_power(point[a] - prefix_centres[subcell][a], prefix_monomials[k].exponents[a], orders[a]);
        }
    }
}
