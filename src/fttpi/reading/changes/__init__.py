"""This package serves `Problem.replace`: it merges a network and some changes into the arguments of a new problem."""
