"""`Problem.replace`: a network and some changes, as the arguments of another."""
