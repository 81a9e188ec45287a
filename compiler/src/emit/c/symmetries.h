/* An order of the vertices of an edge or a face, which its first two decide. The functionals for that order are T times
 * the cell's own, and `start` is where the inverse of T is. */
typedef struct {
    int vertex_count;
    int first;
    int second;
    int start;
} prefix_symmetry;

/* @tables */

/* Multiplies an entity's part of a load by the transposed inverse of T, for the order whose numbers come first. */
static inline void prefix_turn(const unisolve_entity *entity, const long long *vertices, double *load, int stride)
{
    const int size = entity->dof_count;
    long long least_first = 0, least_second = 0;
    int start = -1;
    for (int k = 0; k < UNISOLVE_LENGTH(prefix_symmetries); k++) {
        const prefix_symmetry *symmetry = &prefix_symmetries[k];
        if (symmetry->vertex_count != entity->vertex_count) continue;
        const long long first = vertices[entity->vertices[symmetry->first]];
        const long long second = vertices[entity->vertices[symmetry->second]];
        if (start < 0 || first < least_first || (first == least_first && second < least_second)) {
            start = symmetry->start;
            least_first = first;
            least_second = second;
        }
    }
    double turned[PREFIX_MOST_SHARED] = {0.0};
    for (int j = 0; j < size; j++)
        for (int i = 0; i < size; i++) turned[i] += prefix_inverses[start + j * size + i] * load[j * stride];
    for (int i = 0; i < size; i++) load[i * stride] = turned[i];
}
