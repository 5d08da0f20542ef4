"""Physics that both models share: gas, solids, motion, valves and vessels."""
