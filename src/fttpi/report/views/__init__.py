"""What each public object shows in a notebook."""
