"""Array presets, simulated scenarios, experiments and example pipelines."""
