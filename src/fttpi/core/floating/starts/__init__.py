"""This package guesses a first basis. A poor guess costs only time, since phase 1 can start from any basis."""
