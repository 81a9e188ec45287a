"""Saves the mesh of blocks.geo as Gmsh, meshio and VTK do. Needs: pip install gmsh meshio vtk"""
import gmsh
import meshio
import vtk


def save(name, order=1, partitions=0, **options):
    gmsh.initialize()
    gmsh.open("blocks.geo")
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    if partitions:
        gmsh.model.mesh.partition(partitions)
    gmsh.write(f"blocks-{name}.msh")
    gmsh.finalize()


for version in (2.2, 4.0, 4.1):
    save(f"{version}-text", MshFileVersion=version)
    save(f"{version}-partitioned", partitions=3, MshFileVersion=version, PartitionCreateGhostCells=1)
save("2.2-binary", MshFileVersion=2.2, Binary=1)
save("4.1-binary-partitioned", partitions=2, Binary=1)
save("4.1-binary-cubic", order=3, Binary=1, SaveParametric=1)
save("2.2-parametric", MshFileVersion=2.2, SaveParametric=1)

mesh = meshio.read("blocks-2.2-text.msh")
meshio.write("blocks-meshio.vtu", mesh)
meshio.gmsh.write("blocks-4.0-binary.msh", meshio.Mesh(mesh.points, [("tetra", mesh.cells_dict["tetra"])]), "4.0", binary=True)
reader = vtk.vtkXMLUnstructuredGridReader()
reader.SetFileName("blocks-meshio.vtu")
for name, mode, encoded, compressed in [("text", 0, 0, 0), ("raw", 2, 0, 0), ("appended", 2, 1, 1)]:
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName(f"blocks-{name}.vtu")
    writer.SetDataMode(mode)
    writer.SetEncodeAppendedData(encoded)
    writer.SetCompressorType(compressed)
    writer.Write()
