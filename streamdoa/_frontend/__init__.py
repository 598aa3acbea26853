"""The stages between a source and its sinks: STFT, window, estimate, track."""
