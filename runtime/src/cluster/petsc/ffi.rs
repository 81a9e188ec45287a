//! The functions of `shim.c`.

use std::ffi::{c_char, c_void};

/// Any object of PETSc.
pub type Object = *mut c_void;
/// Zero for success.
pub type Code = i32;
/// `PetscInt`, whose width the build script has found.
#[cfg(petsc_64_bit_indices)]
pub type Index = i64;
#[cfg(not(petsc_64_bit_indices))]
pub type Index = i32;

#[repr(C)]
pub struct Maps {
    pub apply: unsafe extern "C" fn(
        context: *mut c_void,
        preconditioner: i32,
        x: *const f64,
        y: *mut f64,
    ) -> i32,
    pub context: *mut c_void,
}

/// Without the feature no `World` starts, and so nothing calls these. Declaring them all the same has every build
/// check the code above them.
macro_rules! shim {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;)*) => {
        #[cfg(feature = "petsc")]
        unsafe extern "C" {
            $(pub fn $name($($argument: $type),*) $(-> $result)?;)*
        }
        $(
            #[cfg(not(feature = "petsc"))]
            pub unsafe fn $name($(_: $type),*) $(-> $result)? {
                unreachable!("this build has no PETSc")
            }
        )*
    };
}

shim! {
    fn unisolve_message() -> *const c_char;
    fn unisolve_start(
        argc: i32, argv: *mut *mut c_char, rank: *mut i32, size: *mut i32, ranks_on_node: *mut i32, widths: *mut usize,
    ) -> Code;
    fn unisolve_finish() -> Code;
    fn unisolve_announce_failure(rank: i32, size: i32);
    fn unisolve_announced_failure() -> i32;
    fn unisolve_poll_failures(is_complete: *mut i32) -> Code;
    fn unisolve_abort() -> Code;
    fn unisolve_gather(own: *const u8, length: i32, all: *mut u8, lengths: *const i32, starts: *const i32) -> Code;
    fn unisolve_announce_lengths(sent: *const u64, awaited: *mut u64) -> Code;
    fn unisolve_exchange(
        sources: *const *const u8,
        sent: *const u64,
        targets: *const *mut u8,
        awaited: *const u64,
    ) -> Code;
    fn unisolve_reduce(values: *mut f64, count: i32, largest: i32) -> Code;
    fn unisolve_destroy(object: Object) -> Code;
    fn unisolve_offer_option(name: *const c_char, value: *const c_char, taken: *mut i32) -> Code;
    fn unisolve_clear_option(name: *const c_char) -> Code;
    fn unisolve_unused_options(list: *mut c_char, capacity: usize) -> Code;
    fn unisolve_partition(
        own: Index, all: Index, starts: *const Index, neighbours: *const Index, ranks: *mut Index,
    ) -> Code;
    fn unisolve_vector(owned: Index, vector: *mut Object) -> Code;
    fn unisolve_links(vector: Object, count: Index, numbers: *const Index, links: *mut Object) -> Code;
    fn unisolve_collect(links: Object, local: *const f64, owned: *mut f64) -> Code;
    fn unisolve_spread(links: Object, owned: *const f64, local: *mut f64) -> Code;
    fn unisolve_matrix(
        rows: Index, columns: Index, components: Index, inside: *const Index, outside: *const Index,
        matrix: *mut Object,
    ) -> Code;
    fn unisolve_add_row(matrix: Object, row: Index, count: Index, columns: *const Index, values: *const f64) -> Code;
    fn unisolve_assemble(matrix: Object) -> Code;
    fn unisolve_add_matrix(sum: Object, term: Object) -> Code;
    fn unisolve_gram(matrix: Object, vector: Object, weights: *const f64, gram: *mut Object) -> Code;
    fn unisolve_apply(map: Object, from: Object, x: *const f64, to: Object, y: *mut f64) -> Code;
    fn unisolve_preconditioner(prefix: *const c_char, matrix: Object, prolongation: Object, pc: *mut Object) -> Code;
    fn unisolve_auxiliary_spaces(
        pc: Object, dimension: i32, vectors: Object, gradient: Object, has_mass: i32,
    ) -> Code;
    fn unisolve_curl_spaces(pc: Object, curl: Object, vectors: Object, potential_vectors: Object, gradient: Object) -> Code;
    fn unisolve_set_up(pc: Object) -> Code;
    fn unisolve_factor(pc: Object, symmetry: i32, report: *mut Index) -> Code;
    fn unisolve_krylov(
        prefix: *const c_char, maps: *mut Maps, owned: Index, b: *const f64, x: *mut f64, tolerance: f64,
        iterations: *mut Index,
    ) -> Code;
}
