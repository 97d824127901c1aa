"""Small samples of the signal, stored so that a person can check each verdict by eye."""
