//! With the feature `petsc`, compiles the shim against the PETSc and MPI that pkg-config finds.

fn main() {
    println!("cargo::rerun-if-changed=src/cluster/petsc/shim.c");
    println!("cargo::rustc-check-cfg=cfg(petsc_64_bit_indices)");
    #[cfg(feature = "petsc")]
    compile_shim();
}

#[cfg(feature = "petsc")]
fn compile_shim() {
    let find = |names: &[&str], link: bool| {
        let mut config = pkg_config::Config::new();
        names
            .iter()
            .find_map(|name| config.cargo_metadata(link).probe(name).ok())
    };
    // Where the C compiler is MPI's own wrapper, there is no package for MPI to find.
    let petsc = ["PETSc", "petsc"];
    let mpi = ["mpi", "ompi", "mpich"];
    let Some(library) = find(&petsc, false) else {
        println!(
            "cargo::error=pkg-config finds no PETSc: install libpetsc-real-dev, or set PKG_CONFIG_PATH"
        );
        return;
    };
    let includes = [library]
        .into_iter()
        .chain(find(&mpi, false))
        .flat_map(|library| library.include_paths);
    let mut shim = cc::Build::new();
    shim.file("src/cluster/petsc/shim.c")
        .includes(includes)
        .extra_warnings(false);
    shim.compile("unisolve_shim");
    // The shim leaves this word for the preprocessor to keep or drop.
    if String::from_utf8_lossy(&shim.expand()).contains("unisolve_has_64_bit_indices") {
        println!("cargo::rustc-cfg=petsc_64_bit_indices");
    }
    // The linker needs the libraries after the shim that calls them.
    find(&petsc, true);
    find(&mpi, true);
}
