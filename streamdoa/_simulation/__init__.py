"""Seeded data with known truth: the paper's snapshot models, and audio."""
