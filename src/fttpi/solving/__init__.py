"""The continuous solve takes the objectives in turn, on the engines of `core/`."""
