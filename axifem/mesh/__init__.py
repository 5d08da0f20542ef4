"""Meshes: run gmsh, read and check the result, move it with the piston."""
