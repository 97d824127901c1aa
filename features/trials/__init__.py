"""From events to trials: conditions, behaviour, epochs and artifacts."""
