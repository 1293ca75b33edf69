"""What a plan breaks and what a certificate proves, from the model alone."""
