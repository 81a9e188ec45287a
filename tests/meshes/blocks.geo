// Two blocks side by side, of volumes 1 and 2. make.py saves their mesh in every format.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 2, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{}
Physical Surface("entrée gauche", 7) = Surface In BoundingBox{-0.1, -1, -1, 0.1, 2, 2};
Physical Volume("small block", 11) = {1};
Physical Volume("both", 12) = {1, 2};
Mesh.MeshSizeMin = 2;
