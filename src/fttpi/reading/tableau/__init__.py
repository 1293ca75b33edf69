"""This package reads a textbook's table: times in the middle, supply in the last column, demand in the last row."""
