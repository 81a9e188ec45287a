//! Each of these must fail to compile, with the message that the command line gives.

fn main() {
    unisolve::element!("faulty/mismatched-shapes.toml");
    unisolve::element!("faulty/singular.toml");
    unisolve::element!("faulty/syntax.toml");
    unisolve::element!("faulty/unknown-name.toml");
    unisolve::element!("faulty/wrong-count.toml");
}
