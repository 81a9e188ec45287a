/* The calls to PETSc and MPI. Their handles and constants are macros that differ between installations, so only C
 * can name them. Each function gives PETSc's error code; ffi.rs declares them. */
#include <math.h>
#include <stdint.h>
#include <petscksp.h>
#include <petscsf.h>

#if !defined(PETSC_HAVE_HYPRE) || !defined(PETSC_HAVE_MUMPS)
#error "unisolve needs a PETSc that was configured with hypre and MUMPS"
#endif
#if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error "unisolve needs a PETSc with real scalars in double precision"
#endif

/* build.rs looks for this name. */
#if defined(PETSC_USE_64BIT_INDICES)
enum { unisolve_has_64_bit_indices };
#endif

#define WORLD PETSC_COMM_WORLD
#define CALL(call) do { int code = (call); if (code) return code; } while (0)
#define CALL_MPI(call) CALL((call) == MPI_SUCCESS ? 0 : PETSC_ERR_MPI)

static char message[1024];
/* Carries our own messages, apart from PETSc's. */
static MPI_Comm letters = MPI_COMM_NULL;
/* Carries only the empty messages by which a rank tells the others that it has failed. */
static MPI_Comm failures = MPI_COMM_NULL;

/* Keeps the message of the innermost call, in place of a traceback from every rank. */
static PetscErrorCode keep_message(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *text, void *context) {
    if (type == PETSC_ERROR_INITIAL) snprintf(message, sizeof message, "%s (in %s)", text, function);
    return code;
}

const char *unisolve_message(void) { return message; }

/* `widths` are the bytes of an index and a scalar in the library that was loaded, which may not be the headers'. */
int unisolve_start(int argc, char **argv, int *rank, int *size, int *ranks_on_node, size_t widths[2]) {
    int provided;
    MPI_Comm node;
    CALL_MPI(MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided));
    CALL_MPI(MPI_Comm_rank(MPI_COMM_WORLD, rank));
    CALL_MPI(MPI_Comm_size(MPI_COMM_WORLD, size));
    CALL_MPI(MPI_Comm_dup(MPI_COMM_WORLD, &letters));
  CALL_MPI(MPI_Comm_dup(MPI_COMM_WORLD, &failures));
    CALL_MPI(MPI_Comm_set_errhandler(failures, MPI_ERRORS_RETURN));
    CALL_MPI(MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
    CALL_MPI(MPI_Comm_size(node, ranks_on_node));
    CALL_MPI(MPI_Comm_free(&node));
    CALL(PetscOptionsSetValue(NULL, "-no_signal_handler", "true"));
    CALL(PetscInitialize(&argc, &argv, NULL, NULL));
    CALL(PetscPushErrorHandler(keep_message, NULL));
    CALL(PetscDataTypeGetSize(PETSC_INT, &widths[0]));
    return PetscDataTypeGetSize(PETSC_SCALAR, &widths[1]);
}

int unisolve_finish(void) {
    CALL(PetscPopErrorHandler());
    CALL(PetscFinalize());
    CALL_MPI(MPI_Comm_free(&letters));
  CALL_MPI(MPI_Comm_free(&failures));
    CALL_MPI(MPI_Finalize());
    return 0;
}

/* Tells every other rank that this one has failed, and waits for none of them. */
void unisolve_announce_failure(int rank, int size) {
    MPI_Request request;
    for (int other = 0; other < size && failures != MPI_COMM_NULL; other++)
        if (other != rank && MPI_Isend(NULL, 0, MPI_BYTE, other, 0, failures, &request) == MPI_SUCCESS)
            MPI_Request_free(&request);
}

/* The rank of the next announcement that has arrived, or -1. Asking also lets MPI send what is queued. */
int unisolve_announced_failure(void) {
    int arrived = 0;
    MPI_Status status;
    if (failures == MPI_COMM_NULL || MPI_Iprobe(MPI_ANY_SOURCE, 0, failures, &arrived, &status) || !arrived) return -1;
    return MPI_Recv(NULL, 0, MPI_BYTE, status.MPI_SOURCE, 0, failures, MPI_STATUS_IGNORE) ? -1 : status.MPI_SOURCE;
}

/* Joins a barrier of the ranks that have failed, unless it has already, and says whether all are there. */
int unisolve_poll_failures(int *is_complete) {
  static MPI_Request barrier = MPI_REQUEST_NULL;
  if (barrier == MPI_REQUEST_NULL) CALL_MPI(MPI_Ibarrier(failures, &barrier));
  CALL_MPI(MPI_Test(&barrier, is_complete, MPI_STATUS_IGNORE));
  return 0;
}

int unisolve_abort(void) { return MPI_Abort(MPI_COMM_WORLD, 1); }

int unisolve_reduce(double *values, int count, int largest) {
    CALL_MPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, largest ? MPI_MAX : MPI_SUM, WORLD));
    return 0;
}

int unisolve_gather(const char *own, int length, char *all, const int *lengths, const int *starts) {
  CALL_MPI(MPI_Allgatherv(own, length, MPI_BYTE, all, lengths, starts, MPI_BYTE, letters));
  return 0;
}

int unisolve_announce_lengths(const uint64_t *sent, uint64_t *awaited) {
  CALL_MPI(MPI_Alltoall(sent, 1, MPI_UINT64_T, awaited, 1, MPI_UINT64_T, letters));
  return 0;
}

/* Each array has an entry for each rank. MPI counts in int, so the bytes go in rounds. */
int unisolve_exchange(const char *const *sources, const uint64_t *sent, char *const *targets, const uint64_t *awaited) {
  const uint64_t round = 1 << 30;
  int size, pending = 1;
  MPI_Request *requests;
  CALL_MPI(MPI_Comm_size(letters, &size));
  CALL(PetscMalloc1(2 * size, &requests));
  for (uint64_t done = 0; pending; done += round) {
    pending = 0;
    for (int rank = 0; rank < size; rank++)
      if (awaited[rank] > done)
        CALL_MPI(MPI_Irecv(targets[rank] + done, (int)PetscMin(round, awaited[rank] - done), MPI_BYTE, rank, 0,
                           letters, &requests[pending++]));
    for (int rank = 0; rank < size; rank++)
      if (sent[rank] > done)
        CALL_MPI(MPI_Isend(sources[rank] + done, (int)PetscMin(round, sent[rank] - done), MPI_BYTE, rank, 0, letters,
                           &requests[pending++]));
    CALL_MPI(MPI_Waitall(pending, requests, MPI_STATUSES_IGNORE));
  }
  return PetscFree(requests);
}

int unisolve_destroy(PetscObject object) { return PetscObjectDestroy(&object); }

/* Sets an option unless it has a value. */
int unisolve_offer_option(const char *name, const char *value, int *taken) {
    PetscBool found;
    CALL(PetscOptionsHasName(NULL, NULL, name, &found));
    *taken = !found;
    return found ? 0 : PetscOptionsSetValue(NULL, name, value);
}

int unisolve_clear_option(const char *name) { return PetscOptionsClearValue(NULL, name); }

/* Lists the options that nothing has asked for, each after " -". */
int unisolve_unused_options(char *list, size_t capacity) {
    PetscInt count;
    char **names, **values;
    CALL(PetscOptionsLeftGet(NULL, &count, &names, &values));
    for (PetscInt i = 0; i < count; i++) snprintf(list + strlen(list), capacity - strlen(list), " -%s", names[i]);
    return PetscOptionsLeftRestore(NULL, &count, &names, &values);
}

/* PETSc hands its arrays to PT-Scotch as they are, yet Debian's 64-bit build loads one with 32-bit integers. */
static PetscErrorCode check_widths(MatPartitioning partitioner) {
    PetscBool is_scotch;
    int (*width)(void) = NULL;
    CALL(PetscObjectTypeCompare((PetscObject)partitioner, MATPARTITIONINGPTSCOTCH, &is_scotch));
    if (is_scotch) CALL(PetscDLSym(NULL, "SCOTCH_numSizeof", (void **)&width));
    if (width && width() != (int)sizeof(PetscInt))
        SETERRQ(WORLD, PETSC_ERR_SUP_SYS,
                "this PETSc and its PT-Scotch have integers of different widths; choose another partitioner, "
                "as with `-mat_partitioning_type average`");
    return 0;
}

/* Each rank gives consecutive vertices of a graph, and gets a rank for each. */
int unisolve_partition(PetscInt own, PetscInt all, const PetscInt *starts, const PetscInt *neighbours, PetscInt *ranks) {
    PetscInt *start_copy, *neighbour_copy;
    const PetscInt *found;
    Mat graph;
    MatPartitioning partitioner;
    IS chosen;
    /* The matrix frees these. */
    CALL(PetscMalloc1(own + 1, &start_copy));
    CALL(PetscMalloc1(starts[own], &neighbour_copy));
    CALL(PetscArraycpy(start_copy, starts, own + 1));
    CALL(PetscArraycpy(neighbour_copy, neighbours, starts[own]));
    CALL(MatCreateMPIAdj(WORLD, own, all, start_copy, neighbour_copy, NULL, &graph));
    CALL(MatPartitioningCreate(WORLD, &partitioner));
    CALL(MatPartitioningSetAdjacency(partitioner, graph));
    CALL(MatPartitioningSetFromOptions(partitioner));
    CALL(check_widths(partitioner));
    CALL(MatPartitioningApply(partitioner, &chosen));
  CALL(ISGetIndices(chosen, &found));
  CALL(PetscArraycpy(ranks, found, own));
  CALL(ISRestoreIndices(chosen, &found));
  CALL(ISDestroy(&chosen));
    CALL(MatPartitioningDestroy(&partitioner));
    return MatDestroy(&graph);
}

/* A vector with no storage, which borrows an array for each call. */
int unisolve_vector(PetscInt owned, Vec *vector) { return VecCreateMPIWithArray(WORLD, 1, owned, PETSC_DECIDE, NULL, vector); }

/* Links `count` local entries to those of a vector that have the given numbers. */
int unisolve_links(Vec vector, PetscInt count, const PetscInt *numbers, PetscSF *links) {
    PetscLayout layout;
    CALL(VecGetLayout(vector, &layout));
    CALL(PetscSFCreate(WORLD, links));
    return PetscSFSetGraphLayout(*links, layout, count, NULL, PETSC_COPY_VALUES, numbers);
}

int unisolve_collect(PetscSF links, const double *local, double *owned) {
    CALL(PetscSFReduceBegin(links, MPI_DOUBLE, local, owned, MPI_SUM));
    return PetscSFReduceEnd(links, MPI_DOUBLE, local, owned, MPI_SUM);
}

int unisolve_spread(PetscSF links, const double *owned, double *local) {
    CALL(PetscSFBcastBegin(links, MPI_DOUBLE, owned, local, MPI_REPLACE));
    return PetscSFBcastEnd(links, MPI_DOUBLE, owned, local, MPI_REPLACE);
}

/* `inside` and `outside` bound the entries of each owned row in owned columns and in others. */
int unisolve_matrix(PetscInt rows, PetscInt columns, PetscInt components, const PetscInt *inside,
                    const PetscInt *outside, Mat *matrix) {
    CALL(MatCreate(WORLD, matrix));
    CALL(MatSetSizes(*matrix, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE));
    CALL(MatSetBlockSizes(*matrix, 1, components));
    CALL(MatSetType(*matrix, MATAIJ));
    CALL(MatSeqAIJSetPreallocation(*matrix, 0, inside));
    CALL(MatMPIAIJSetPreallocation(*matrix, 0, inside, 0, outside));
    /* Relaxing rows in blocks needs each block to be regular, which those of curl curl are not. */
    return MatSetOption(*matrix, MAT_USE_INODES, PETSC_FALSE);
}

int unisolve_add_row(Mat matrix, PetscInt row, PetscInt count, const PetscInt *columns, const double *values) {
    return MatSetValues(matrix, 1, &row, count, columns, values, ADD_VALUES);
}

int unisolve_assemble(Mat matrix) {
    CALL(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

int unisolve_add_matrix(Mat sum, Mat term) { return MatAXPY(sum, 1, term, DIFFERENT_NONZERO_PATTERN); }

/* A W Aᵀ for a diagonal W, made regular. hypre cannot take a row with no diagonal entry. */
int unisolve_gram(Mat matrix, Vec vector, const double *weights, Mat *gram) {
    Mat transposed;
    Vec shifts;
    double *entries;
    PetscInt count;
    CALL(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transposed));
    CALL(VecPlaceArray(vector, weights));
    CALL(MatDiagonalScale(transposed, vector, NULL));
    CALL(VecResetArray(vector));
    CALL(MatMatMult(matrix, transposed, MAT_INITIAL_MATRIX, PETSC_DEFAULT, gram));
    CALL(MatProductClear(*gram));
    CALL(MatCreateVecs(*gram, &shifts, NULL));
    CALL(MatGetDiagonal(*gram, shifts));
    CALL(VecGetLocalSize(shifts, &count));
    CALL(VecGetArray(shifts, &entries));
    for (PetscInt i = 0; i < count; i++) entries[i] = entries[i] > 0 ? 1e-10 * entries[i] : 1;
    CALL(VecRestoreArray(shifts, &entries));
    CALL(MatSetOption(*gram, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
    CALL(MatSetOption(*gram, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    CALL(MatDiagonalSet(*gram, shifts, ADD_VALUES));
    CALL(VecDestroy(&shifts));
    return MatDestroy(&transposed);
}

/* y = A x for a matrix, or y = B x for a preconditioner. */
int unisolve_apply(PetscObject map, Vec from, const double *x, Vec to, double *y) {
    PetscClassId kind;
    CALL(PetscObjectGetClassId(map, &kind));
    CALL(VecPlaceArray(from, x));
    CALL(VecPlaceArray(to, y));
    if (kind == PC_CLASSID) CALL(PCApply((PC)map, from, to));
    else CALL(MatMult((Mat)map, from, to));
    CALL(VecResetArray(from));
    return VecResetArray(to);
}

/* The options with this prefix choose its type. One that is multigrid gets a level below, through `prolongation`. */
int unisolve_preconditioner(const char *prefix, Mat matrix, Mat prolongation, PC *pc) {
    PetscBool is_multigrid;
  Mat coarse;
  KSP below;
    CALL(PCCreate(WORLD, pc));
    CALL(PCSetOptionsPrefix(*pc, prefix));
    CALL(PCSetOperators(*pc, matrix, matrix));
    CALL(PCSetFromOptions(*pc));
    CALL(PetscObjectTypeCompare((PetscObject)*pc, PCMG, &is_multigrid));
    if (!is_multigrid || !prolongation) return 0;
  /* Left to itself, it would keep the means to repeat this product, which take more room than the matrix. */
  CALL(MatPtAP(matrix, prolongation, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &coarse));
  CALL(MatProductClear(coarse));
  CALL(PCMGGetCoarseSolve(*pc, &below));
  CALL(KSPSetOperators(below, coarse, coarse));
  CALL(MatDestroy(&coarse));
  return PCMGSetInterpolation(*pc, 1, prolongation);
}

/* Gives AMS the maps from linear vectors and from potentials. Other types ignore this. */
int unisolve_auxiliary_spaces(PC pc, int dimension, Mat vectors, Mat gradient, int has_mass) {
    CALL(PCHYPRESetDiscreteGradient(pc, gradient));
    CALL(PCHYPRESetInterpolations(pc, dimension, NULL, NULL, vectors, NULL));
    return has_mass ? 0 : PCHYPRESetBetaPoissonMatrix(pc, NULL);
}

/* Gives ADS the maps from vector potentials and linear vectors, and those into the potentials. */
int unisolve_curl_spaces(PC pc, Mat curl, Mat vectors, Mat potential_vectors, Mat gradient) {
  PetscInt vertices;
  double *zeros;
  /* PETSc asks for coordinates, although hypre needs none beside these maps. */
  CALL(MatGetLocalSize(gradient, NULL, &vertices));
  CALL(PetscCalloc1(3 * vertices + 1, &zeros));
  CALL(PCSetCoordinates(pc, 3, vertices, zeros));
  CALL(PetscFree(zeros));
  CALL(PCHYPRESetDiscreteCurl(pc, curl));
  CALL(PCHYPRESetDiscreteGradient(pc, gradient));
  return PCHYPRESetInterpolations(pc, 3, vectors, NULL, potential_vectors, NULL);
}

int unisolve_set_up(PC pc) { return PCSetUp(pc); }

/* As in preconditioner.rs. */
enum { POSITIVE, SYMMETRIC, GENERAL };

/* `report` is MUMPS's status, and its counts of negative and of null pivots. It stays zero for other solvers. */
int unisolve_factor(PC pc, int symmetry, PetscInt report[3]) {
    Mat matrix, factor;
    MatSolverType solver;
    CALL(PCGetOperators(pc, NULL, &matrix));
    if (symmetry != GENERAL) CALL(MatSetOption(matrix, symmetry == POSITIVE ? MAT_SPD : MAT_SYMMETRIC, PETSC_TRUE));
    CALL(PCSetUp(pc));
    CALL(PCFactorGetMatSolverType(pc, &solver));
    if (!solver || strcmp(solver, MATSOLVERMUMPS)) return 0;
    CALL(PCFactorGetMatrix(pc, &factor));
    CALL(MatMumpsGetInfog(factor, 1, &report[0]));
    CALL(MatMumpsGetInfog(factor, 12, &report[1]));
    return MatMumpsGetInfog(factor, 28, &report[2]);
}

/* Applies the matrix or the preconditioner of a Krylov method, and gives non-zero to stop it. */
typedef struct {
    int (*apply)(void *context, int preconditioner, const double *x, double *y);
    void *context;
} Maps;

static PetscErrorCode call_back(Maps *maps, int preconditioner, Vec from, Vec to) {
    const double *x;
    double *y;
    PetscInt count;
    CALL(VecGetLocalSize(to, &count));
    CALL(VecGetArrayRead(from, &x));
    CALL(VecGetArray(to, &y));
    int stopped = maps->apply(maps->context, preconditioner, x, y);
    /* Every method gives up on an infinite value, and so unwinds in good order. */
    for (PetscInt i = 0; stopped && i < count; i++) y[i] = INFINITY;
    CALL(VecRestoreArrayRead(from, &x));
    return VecRestoreArray(to, &y);
}

static PetscErrorCode multiply(Mat matrix, Vec from, Vec to) {
    Maps *maps;
    CALL(MatShellGetContext(matrix, &maps));
    return call_back(maps, 0, from, to);
}

static PetscErrorCode precondition(PC pc, Vec from, Vec to) {
    Maps *maps;
    CALL(PCShellGetContext(pc, &maps));
    return call_back(maps, 1, from, to);
}

/* The residuals that MINRES has had: at its start, and when its progress was last judged. */
typedef struct {
  double initial, judged;
  PetscInt iteration;
  void *usual;
} Progress;

/* AMS is symmetric only to some eight digits, after which MINRES crawls. A new start from the true residual does not. */
static PetscErrorCode has_converged_or_stalled(KSP ksp, PetscInt iteration, double residual, KSPConvergedReason *reason,
                                               void *context) {
  Progress *progress = context;
  CALL(KSPConvergedDefault(ksp, iteration, residual, reason, progress->usual));
  if (iteration == 0) progress->initial = progress->judged = residual;
  if (*reason || iteration < progress->iteration + PetscMax(10, iteration / 6)) return 0;
  if (residual < 1e-6 * progress->initial && residual > 0.5 * progress->judged) *reason = KSP_CONVERGED_ITS;
  progress->judged = residual;
  progress->iteration = iteration;
  return 0;
}

/* The options with this prefix choose the method. */
int unisolve_krylov(const char *prefix, Maps *maps, PetscInt owned, const double *b, double *x, double tolerance,
                    PetscInt *iterations) {
    Mat matrix;
    Vec load, solution;
    KSP ksp;
    PC pc;
    CALL(MatCreateShell(WORLD, owned, owned, PETSC_DETERMINE, PETSC_DETERMINE, maps, &matrix));
    CALL(MatShellSetOperation(matrix, MATOP_MULT, (void (*)(void))multiply));
    CALL(VecCreateMPIWithArray(WORLD, 1, owned, PETSC_DECIDE, b, &load));
    CALL(VecCreateMPIWithArray(WORLD, 1, owned, PETSC_DECIDE, x, &solution));
    CALL(KSPCreate(WORLD, &ksp));
    CALL(KSPSetOptionsPrefix(ksp, prefix));
    CALL(KSPSetOperators(ksp, matrix, matrix));
    CALL(KSPGetPC(ksp, &pc));
    CALL(PCSetType(pc, PCSHELL));
    CALL(PCShellSetContext(pc, maps));
    CALL(PCShellSetApply(pc, precondition));
    CALL(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
    CALL(KSPSetTolerances(ksp, tolerance, 0, PETSC_DEFAULT, *iterations));
    CALL(KSPSetFromOptions(ksp));
    /* This norm does not depend on units. MINRES reduces it too, under another name. */
    PetscBool has_natural_norm;
    CALL(PetscObjectTypeCompareAny((PetscObject)ksp, &has_natural_norm, KSPCG, KSPFCG, KSPPIPECG, ""));
    if (has_natural_norm) CALL(KSPSetNormType(ksp, KSP_NORM_NATURAL));
    PetscBool is_minres;
  Progress progress = {0};
  CALL(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &is_minres));
  CALL(KSPConvergedDefaultCreate(&progress.usual));
  if (is_minres) CALL(KSPSetConvergenceTest(ksp, has_converged_or_stalled, &progress, NULL));
  CALL(KSPSolve(ksp, load, solution));
  CALL(PetscFree(progress.usual));
    CALL(KSPGetIterationNumber(ksp, iterations));
    CALL(KSPDestroy(&ksp));
    CALL(VecDestroy(&solution));
    CALL(VecDestroy(&load));
    return MatDestroy(&matrix);
}
