//! A program that links the library, which here is this one, shares a study between its ranks.

use super::*;
use unisolve::{Cell, Data, Family, Problem, Shape, Study, World};

#[test]
fn a_solution_tells_each_rank_of_its_own_cells() {
    let program = std::env::current_exe().unwrap();
    let each = [
        "-n",
        "3",
        program.to_str().unwrap(),
        "--ignored",
        "--exact",
        "cluster::library::on_each_rank",
    ];
    let output = launch(&Folder::with(&[]), TCP, &each);
    assert!(output.status.success(), "{output:?}");
    assert_eq!(text(&output.stdout).matches("1 passed").count(), 3);
}

#[test]
#[ignore = "the test above starts it under mpirun"]
fn on_each_rank() -> unisolve::Result<()> {
    let world = World::start(&[], |error| eprintln!("{error}"))?;
    let sum = |own: f64| world.gather(own).iter().sum::<f64>();
    let height = Data::vectorised(|points| Ok(points.iter().map(|[_, y, _]| *y).collect()));
    let problem = Problem::weak_form("u * v")
        .field(
            "u",
            "v",
            &Family::named("lagrange")?.element(Cell::Triangle, 1)?,
        )
        .linear("f * v")
        .set("f", height);
    // The first mesh leaves a rank with no cell.
    let mut study = Study::on_mesh(problem, &Shape::Square.mesh(Cell::Triangle, 1)?, &[0, 3])?;
    study.distribute(world)?;
    study.solve(|solution| {
        let mesh = solution.mesh();
        assert_eq!(sum(mesh.cell_count() as f64), solution.cells() as f64);
        let walls = mesh.topology().boundary_facets().count() as f64;
        assert_eq!(sum(walls), 4.0 * (solution.cells() as f64 / 2.0).sqrt());

        // Here u = y.
        let cells: Vec<usize> = (0..mesh.cell_count()).collect();
        let centres = solution.evaluate_in("u", &cells, &[[1.0 / 3.0, 1.0 / 3.0, 0.0]])?;
        let integrals = solution.indicators("u")?;
        assert_eq!((centres.len(), integrals.len()), (cells.len(), cells.len()));
        for cell in cells {
            let y = mesh.corners(cell).map(|[_, y, _]| y / 3.0).sum::<f64>();
            let mean = integrals[cell] * solution.cells() as f64;
            assert!((centres[cell] - y).abs() < 1e-12 && (mean - y).abs() < 1e-12);
        }
        assert!((solution.evaluate("u", [0.3, 0.9, 0.0])?[0] - 0.9).abs() < 1e-12);
        Ok(())
    })?;
    world.finish();
    Ok(())
}
