// A pipe of radius 0.5 with a porous plug in a wider chamber. To mesh it again: gmsh -3 filter.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 1, 0, 0, 0.5};
Box(2) = {1, -0.8, -0.8, 0.5, 1.6, 1.6};
Box(3) = {1.5, -0.8, -0.8, 0.5, 1.6, 1.6};
Box(4) = {2, -0.8, -0.8, 0.5, 1.6, 1.6};
Cylinder(5) = {2.5, 0, 0, 1, 0, 0, 0.5};
BooleanFragments{ Volume{1:5}; Delete; }{}

inlet() = Surface In BoundingBox{-0.01, -1, -1, 0.01, 1, 1};
outlet() = Surface In BoundingBox{3.49, -1, -1, 3.51, 1, 1};
walls() = Abs(CombinedBoundary{ Volume{:}; });
walls() -= {inlet(), outlet()};
Physical Surface("inlet", 1) = inlet();
Physical Surface("outlet", 2) = outlet();
Physical Surface("walls", 3) = walls();
Physical Volume("fluid", 4) = {1, 2, 4, 5};
Physical Volume("plug", 5) = {3};
Mesh.MeshSizeMax = 0.25;
