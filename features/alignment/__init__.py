"""Match a stimulus log to the tones on a recording's audio input."""
