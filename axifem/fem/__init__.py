"""The resolved model: low-Mach flow and conjugate heat transfer on a moving mesh."""
