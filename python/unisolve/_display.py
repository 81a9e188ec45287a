"""How elements show themselves in a notebook."""

from html import escape

from ._native import Element, Family

# Beyond this, the exact basis takes a while, and the list would fill the page.
MAX_DESCRIBED_DOFS = 64

LEFT = 'style="text-align: left"'


def family_html(family: Family) -> str:
    """Its name, source and cells, and its spec."""
    degrees = [(cell, family.degrees_on(cell)) for cell in family.cells]
    cells = ", ".join(f"{cell} ({span[0]} to {span[-1]})" for cell, span in degrees)
    spec = f"<details><summary>Spec</summary><pre>{escape(family.spec_text)}</pre></details>"
    return f"<div>{_heading(family.name, family)}<p>Cells and degrees: {cells}</p>{spec}</div>"


def element_html(element: Element) -> str:
    """Its picture, beside a list of its degrees of freedom."""
    rows = "".join(f"<tr><td>{numbers}</td><td {LEFT}>{escape(words)}</td></tr>" for numbers, words in _dofs(element))
    table = f"<table><thead><tr><th>DOF</th><th {LEFT}>Functional</th></tr></thead><tbody>{rows}</tbody></table>"
    return (
        f"<div>{_heading(f'{element} on the {element.cell}: {element.dofs} DOFs', element.family)}"
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
        f'<div style="width: 16em; background: #fff">{element._picture()}</div>'
        f'<div style="max-height: 24em; overflow-y: auto">{table}</div></div></div>'
    )


def _heading(name: str, family: Family) -> str:
    return f"<p><b>{escape(name)}</b><br>{escape(family.title)}<br><small>{escape(family.citation)}</small></p>"


def _dofs(element: Element) -> list[tuple[str, str]]:
    """Numbers of degrees of freedom, with what they are; for a large element, only where they are."""
    cell = element.cell
    if element.dofs <= MAX_DESCRIBED_DOFS:
        words = [function.dof for function in element.family.exact_basis(cell, element.degree).functions]
        # A vector of copies has those of one scalar function side by side.
        copies = element.dofs // len(words)
        suffix = ", of each component" if copies > 1 else ""
        return [(_span(range(k * copies, (k + 1) * copies)), each + suffix) for k, each in enumerate(words)]
    kinds = [*["vertex", "edge", "face"][: cell.dimension], "cell"]
    return [
        (_span(dofs), f"on the {kind} ({', '.join(map(str, vertices))})")
        for dimension, kind in enumerate(kinds)
        for index, vertices in enumerate(cell.entities(dimension))
        if (dofs := element.dofs_on(dimension, index))
    ]


def _span(numbers: range) -> str:
    return str(numbers[0]) if len(numbers) == 1 else f"{numbers[0]}–{numbers[-1]}"
