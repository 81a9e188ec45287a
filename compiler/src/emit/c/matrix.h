/* @table */
static inline void prefix_OPERATOR_program(const double *in, double *out)
{
    (void)in;
/* @program */
}

/* @signature */
{
    prefix_cell cell;
    const int status = prefix_place(corners, &cell);
    if (status != UNISOLVE_OK) return status;
/* @steps */
    return UNISOLVE_OK;
}
