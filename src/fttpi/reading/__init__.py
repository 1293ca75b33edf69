"""Any table in, a validated network out; and the stored formats."""
