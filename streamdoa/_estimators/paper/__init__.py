"""The algorithm as published: Table II of Mecklenbräuker, Gerstoft, Ollila and Park (2024)."""
