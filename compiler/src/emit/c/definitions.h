/* ---- The rest is internal. ----
 *
 * The basis is phi = P(J) M(J) psi. The frame psi is fixed on the reference cell, and made of atoms. M combines its
 * functions, and is left out if it is the identity. The Piola map P combines components. */

/* @inner sizes */

/* The jets of a function: its value, its derivative along each axis, and that along each pair of axes. */
#define PREFIX_JETS (1 + PREFIX_DIMENSION + PREFIX_DIMENSION * PREFIX_DIMENSION)
#define PREFIX_SECOND(a, b) (1 + PREFIX_DIMENSION + (a) * PREFIX_DIMENSION + (b))

typedef struct {
    double inputs[PREFIX_DIMENSION * PREFIX_DIMENSION + 1]; /* J, and then |det J|. */
    double inverse[3][3];
    double determinant;
} prefix_cell;

/* The two ends of an edge along each axis. */
/* @axes */

static inline double prefix_abs(double x)
{
    return x < 0.0 ? -x : x;
}

static inline int prefix_place(const double *corners, prefix_cell *cell)
{
    const int d = PREFIX_DIMENSION;
    double j[3][3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}};
    double least = 1e-13, size = 0.0;
    for (int a = 0; a < d; a++) {
        const int start = prefix_axes[a][0], end = prefix_axes[a][1];
        const double side = prefix_vertices[end][a] - prefix_vertices[start][a];
        double length = 0.0, longest = 0.0;
        for (int i = 0; i < d; i++) {
            cell->inputs[i * d + a] = j[i][a] = (corners[end * d + i] - corners[start * d + i]) / side;
            length += prefix_abs(j[i][a]);
            if (prefix_abs(j[i][a]) > longest) longest = prefix_abs(j[i][a]);
        }
        if (PREFIX_AXIS_PARALLEL && length - longest > 1e-8 * length) return UNISOLVE_ASKEW;
        least *= length;
        size += side * length;
    }

    /* With cyclic indices, the cofactors need no signs. */
    cell->determinant = 0.0;
    for (int a = 0; a < 3; a++) {
        for (int i = 0; i < 3; i++) {
            const int k = (i + 1) % 3, l = (i + 2) % 3, b = (a + 1) % 3, c = (a + 2) % 3;
            cell->inverse[a][i] = j[k][b] * j[l][c] - j[k][c] * j[l][b];
        }
        cell->determinant += j[0][a] * cell->inverse[a][0];
    }
    cell->inputs[d * d] = prefix_abs(cell->determinant);
    /* This fails for a NaN too. */
    if (!(cell->inputs[d * d] > least)) return UNISOLVE_FLAT;
    for (int a = 0; a < 3; a++)
        for (int i = 0; i < 3; i++) cell->inverse[a][i] /= cell->determinant;

    for (int v = 1; v < PREFIX_VERTICES; v++) {
        for (int i = 0; i < d; i++) {
            double miss = corners[v * d + i] - corners[i];
            for (int a = 0; a < d; a++) miss -= j[i][a] * (prefix_vertices[v][a] - prefix_vertices[0][a]);
            if (!(prefix_abs(miss) <= 1e-8 * size + 2e-15 * prefix_abs(corners[i]))) return UNISOLVE_NOT_AFFINE;
        }
    }
    return UNISOLVE_OK;
}

/* Copies the upper triangle into the lower one. */
static inline void prefix_mirror(double *matrix, int size)
{
    for (int i = 0; i < size; i++)
        for (int j = 0; j < i; j++) matrix[i * size + j] = matrix[j * size + i];
}

/* @atoms */

/* A row for each component of each function, and a column for each atom. */
/* @frame */

static inline void prefix_piola(const prefix_cell *cell, double piola[PREFIX_COMPONENTS][PREFIX_COMPONENTS])
{
    (void)cell;
/* @piola */
}

/* @transformation */

/* From the jets of one component by X to those by x. They go to place `at` of the arrays that are wanted. */
static inline void prefix_chain_rule(const prefix_cell *cell, const double *jets, long long at,
                                     double *values, double *gradients, double *hessians)
{
    const int d = PREFIX_DIMENSION;
    if (values) values[at] = jets[0];
    for (int i = 0; gradients && i < d; i++) {
        double sum = 0.0;
        for (int a = 0; a < d; a++) sum += jets[1 + a] * cell->inverse[a][i];
        gradients[at * d + i] = sum;
    }
    for (int i = 0; hessians && i < d; i++) {
        for (int j = 0; j < d; j++) {
            double sum = 0.0;
            for (int a = 0; a < d; a++)
                for (int b = 0; b < d; b++) sum += jets[PREFIX_SECOND(a, b)] * cell->inverse[a][i] * cell->inverse[b][j];
            hessians[(at * d + i) * d + j] = sum;
        }
    }
}

UNISOLVE_FUNCTION int prefix_basis(const double *corners, int count, const double *points,
                                   double *values, double *gradients, double *hessians)
{
    const int components = PREFIX_COMPONENTS;
    const int jets = hessians ? PREFIX_JETS : gradients ? 1 + PREFIX_DIMENSION : 1;
    prefix_cell cell;
    const int status = prefix_place(corners, &cell);
    if (status != UNISOLVE_OK) return status;
    double piola[PREFIX_COMPONENTS][PREFIX_COMPONENTS];
    prefix_piola(&cell, piola);
#if PREFIX_M_ENTRIES
    double m[PREFIX_M_ENTRIES];
    prefix_transformation(cell.inputs, m);
#endif

    for (long long point = 0; point < count; point++) {
        double atoms[PREFIX_ATOMS][PREFIX_JETS] = {{0.0}};
        double frame[PREFIX_FRAME * PREFIX_COMPONENTS][PREFIX_JETS] = {{0.0}};
        prefix_atoms(points + point * PREFIX_DIMENSION, jets, atoms);
        for (int k = 0; k < UNISOLVE_LENGTH(prefix_frame); k++) {
            const unisolve_entry *entry = &prefix_frame[k];
            for (int jet = 0; jet < jets; jet++) frame[entry->row][jet] += entry->value * atoms[entry->column][jet];
        }
        for (int dof = 0; dof < PREFIX_DOFS; dof++) {
#if PREFIX_M_ENTRIES
            double function[PREFIX_COMPONENTS][PREFIX_JETS] = {{0.0}};
            for (int k = prefix_m_starts[dof]; k < prefix_m_starts[dof + 1]; k++)
                for (int c = 0; c < components; c++)
                    for (int jet = 0; jet < jets; jet++)
                        function[c][jet] += m[k] * frame[prefix_m_columns[k] * components + c][jet];
#else
            double (*function)[PREFIX_JETS] = frame + dof * components;
#endif
            for (int c = 0; c < components; c++) {
                double mapped[PREFIX_JETS] = {0.0};
                for (int k = 0; k < components; k++)
                    for (int jet = 0; jet < jets; jet++) mapped[jet] += piola[c][k] * function[k][jet];
                prefix_chain_rule(&cell, mapped, (point * PREFIX_DOFS + dof) * components + c, values, gradients, hessians);
            }
        }
    }
    return UNISOLVE_OK;
}

/* A matrix that is too large to unroll is M (sum of g_a(J) A_a) M^T. The table has the A_a, which are exact
 * integrals over the frame, and the weights are the g_a. */
static inline void prefix_contract(const prefix_cell *cell, const unisolve_entry *table, int length,
                                   const double *weights, double *matrix)
{
#if PREFIX_M_ENTRIES
    double on_frame[PREFIX_FRAME * PREFIX_FRAME];
#else
    double *on_frame = matrix;
    (void)cell;
#endif
    for (int k = 0; k < PREFIX_FRAME * PREFIX_FRAME; k++) on_frame[k] = 0.0;
    for (int k = 0; k < length; k++) on_frame[table[k].row] += table[k].value * weights[table[k].column];
    prefix_mirror(on_frame, PREFIX_FRAME);
#if PREFIX_M_ENTRIES
    prefix_congruence(cell, on_frame, matrix);
#endif
}

/* @matrices */

/* @symmetries */

UNISOLVE_FUNCTION int prefix_load_to_global(const long long *vertices, double *load, int stride)
{
    for (int v = 0; v < PREFIX_VERTICES; v++)
        for (int w = 0; w < v; w++)
            if (vertices[w] == vertices[v] || (PREFIX_IS_SIMPLEX && vertices[w] > vertices[v])) return UNISOLVE_VERTEX_ORDER;
#if PREFIX_MOST_SHARED && !PREFIX_IS_SIMPLEX
    for (int k = 0; k < PREFIX_ENTITIES; k++) {
        const unisolve_entity *entity = &prefix_entities[k];
        if (entity->dimension > 0 && entity->dimension < PREFIX_DIMENSION && entity->dof_count > 0)
            prefix_turn(entity, vertices, load + entity->first_dof * stride, stride);
    }
#else
    (void)load, (void)stride, (void)prefix_entities;
#endif
    return UNISOLVE_OK;
}

UNISOLVE_FUNCTION int prefix_matrix_to_global(const long long *vertices, double *matrix)
{
    int status = UNISOLVE_OK;
    for (int i = 0; i < PREFIX_DOFS; i++) status = prefix_load_to_global(vertices, matrix + i * PREFIX_DOFS, 1);
    for (int j = 0; j < PREFIX_DOFS; j++) status = prefix_load_to_global(vertices, matrix + j, PREFIX_DOFS);
    return status;
}

#ifdef __cplusplus
}
#endif

#endif
