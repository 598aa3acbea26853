"""From audio and its tracks to a voice for each id."""
