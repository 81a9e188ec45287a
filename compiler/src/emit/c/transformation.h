/* M in compressed rows. */
/* @tables */

static inline void prefix_transformation(const double *in, double *m)
{
    (void)in;
/* @program */
}

/* M A M^T, for a symmetric A. */
static inline void prefix_congruence(const prefix_cell *cell, const double *on_frame, double *matrix)
{
    double m[PREFIX_M_ENTRIES];
    prefix_transformation(cell->inputs, m);
    for (int i = 0; i < PREFIX_DOFS; i++) {
        double row[PREFIX_FRAME] = {0.0};
        for (int k = prefix_m_starts[i]; k < prefix_m_starts[i + 1]; k++)
            for (int l = 0; l < PREFIX_FRAME; l++) row[l] += m[k] * on_frame[prefix_m_columns[k] * PREFIX_FRAME + l];
        for (int j = i; j < PREFIX_DOFS; j++) {
            double sum = 0.0;
            for (int k = prefix_m_starts[j]; k < prefix_m_starts[j + 1]; k++) sum += row[prefix_m_columns[k]] * m[k];
            matrix[i * PREFIX_DOFS + j] = sum;
        }
    }
    prefix_mirror(matrix, PREFIX_DOFS);
}
