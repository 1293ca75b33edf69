"""The textbook's table: times in the middle, supply in the last column, and demand in the last row."""
