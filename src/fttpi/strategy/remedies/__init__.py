"""The best changes of one number: which there are, which cannot help, and how far each must go."""
