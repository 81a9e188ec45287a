//! The manual does what it says.
#![cfg(unix)]

use crate::*;

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Follows a page in an empty folder. A `toml` block whose first line is a comment with a file's name is saved
/// under it. In a `console` block each `$` line is run, and must print the lines after it, up to any `…`.
fn follow(page: &Path) -> usize {
    let folder = Folder::with(&[]);
    let mut commands = 0;
    for block in std::fs::read_to_string(page)
        .unwrap()
        .split("```")
        .skip(1)
        .step_by(2)
    {
        if let Some((name, _)) = block
            .strip_prefix("toml\n# ")
            .and_then(|rest| rest.split_once('\n'))
            .filter(|(name, _)| name.ends_with(".toml"))
        {
            std::fs::write(folder.path(name), &block["toml\n".len()..]).unwrap();
        }
        for session in block
            .strip_prefix("console")
            .into_iter()
            .flat_map(|block| block.split("\n$ ").skip(1))
        {
            let (command, expected) = session.split_once('\n').unwrap_or((session, ""));
            let output = folder.shell(command);
            let printed = squeezed(&(text(&output.stdout) + &text(&output.stderr)));
            assert_eq!(
                output.status.success(),
                !expected.contains("error:"),
                "{page:?}: {command}: {printed}"
            );
            for line in expected.split(['\n', '…']) {
                assert!(
                    printed.contains(&squeezed(line)),
                    "{page:?}: {command} does not print {line:?} but {printed}"
                );
            }
            commands += 1;
        }
    }
    commands
}

#[test]
fn every_page_can_be_followed_from_an_empty_folder() {
    let pages = root()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")]);
    assert!(
        pages
            .filter(|page| page.extension().is_some_and(|ending| ending == "md"))
            .map(|page| follow(&page))
            .sum::<usize>()
            >= 10
    );
}

/// `INSTA_UPDATE=always` writes the table.
#[test]
fn the_catalogue_page_lists_what_there_is() {
    use unisolve_compiler::element::Definition;
    use unisolve_elements::Specified;
    let row = |family: &unisolve::Family| {
        let spec = family.spec();
        let on_cell = |&cell: &unisolve::Cell| {
            let range = spec.degrees_on(cell);
            let lowest = (range.min..range.min + 2).filter(|&k| range.contains(k));
            let sizes = lowest.map(|k| {
                Definition::symbolic(spec, cell, k)
                    .unwrap()
                    .size()
                    .to_string()
            });
            format!("{cell}, {range}: {}", sizes.collect::<Vec<_>>().join(", "))
        };
        let names: Vec<String> = spec.names().map(|name| format!("`{name}`")).collect();
        let cells: Vec<String> = spec.cells.iter().map(on_cell).collect();
        let compiled: Vec<String> = spec
            .degrees_on(spec.usual_cell)
            .compile
            .iter()
            .map(usize::to_string)
            .collect();
        format!(
            "| {} | {}. {} | {} | {}: {} |\n",
            names.join(", "),
            spec.title,
            spec.citation,
            cells.join("<br>"),
            spec.feature.as_deref().unwrap_or("always"),
            compiled.join(", ")
        )
    };
    let expected: String = unisolve::Family::catalogue().iter().map(row).collect();
    let path = root().join("docs/catalogue.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let table: String = page
        .split_inclusive('\n')
        .filter(|line| line.starts_with("| `"))
        .collect();
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        return std::fs::write(path, page.replace(&table, &expected)).unwrap();
    }
    assert!(table == expected, "the table must be:\n{expected}");
}
