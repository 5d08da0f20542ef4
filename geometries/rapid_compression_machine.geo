// A rapid compression machine at top dead centre, as an example of a user's own geometry. Lengths are in mm.
// The piston's edge is a tapered channel that leads to a crevice. It takes in the cold layer that the piston
// scrapes off the liner, which would otherwise roll up into a vortex.
// There are no solids, so the physical curve "piston" marks the moving wall.

DefineConstant[ radius = 25, clearance = 14, mouth = 0.6, throat = 0.25, land = 4, width = 2.5, depth = 16 ];

Point(1) = {0, 0, 0}; Point(2) = {radius, 0, 0};
Point(3) = {0, -clearance, 0}; Point(4) = {radius - mouth, -clearance, 0}; Point(5) = {radius, -clearance, 0};
Point(6) = {radius - mouth, 0, 0};
Line(1) = {1, 6}; Line(2) = {6, 2}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {3, 1}; Line(6) = {4, 6}; Line(7) = {5, 2};
Curve Loop(1) = {3, 6, -1, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {4, 7, -2, -6}; Plane Surface(2) = {2};
Transfinite Curve{1, 3} = 17 Using Progression 0.91;
Transfinite Curve{2, 4} = 3;
Transfinite Curve{5, 6, 7} = 15 Using Bump 0.25;

top = -clearance - land; bottom = top - depth;
Point(7) = {radius - width, top, 0}; Point(8) = {radius - throat, top, 0}; Point(9) = {radius, top, 0};
Point(10) = {radius - width, bottom, 0}; Point(11) = {radius - throat, bottom, 0}; Point(12) = {radius, bottom, 0};
Line(8) = {8, 4}; Line(9) = {9, 5}; Line(10) = {7, 8}; Line(11) = {8, 9};
Line(12) = {10, 7}; Line(13) = {11, 8}; Line(14) = {12, 9}; Line(15) = {10, 11}; Line(16) = {11, 12};
Curve Loop(3) = {11, 9, -4, -8}; Plane Surface(3) = {3};
Curve Loop(4) = {15, 13, -10, -12}; Plane Surface(4) = {4};
Curve Loop(5) = {16, 14, -11, -13}; Plane Surface(5) = {5};
Transfinite Curve{8, 9, 10, 15} = 5;
Transfinite Curve{11, 16} = 3;
Transfinite Curve{12, 13, 14} = 9;
Physical Curve("piston") = {3, 8, 10, 12, 15, 16};

Transfinite Surface{:}; Recombine Surface{:};
Physical Surface("gas") = Surface{:};
